//! Keeps the open documents, and hands each message to what answers it.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;

use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use lsp_types::notification::{self as notes, Notification as _};
use lsp_types::request as requests;
use lsp_types::{
    CompletionOptions, InitializeResult, OneOf, PrepareRenameResponse, PublishDiagnosticsParams,
    RenameOptions, ServerCapabilities, ServerInfo, TextDocumentIdentifier, TextDocumentSyncKind,
    Uri,
};
use serde_json::{Value, from_value, json};

use super::document::Document;
use super::features::File;
use super::language::Language;
use super::positions::offset_in;
use super::uris::Uris;

pub(super) struct Server {
    stage: u8,
    /// By their URIs. Each has the editor's name for its language.
    documents: BTreeMap<String, (Uri, String, Document)>,
    uris: Uris,
    is_initialized: bool,
    pub(super) is_shut_down: bool,
}

type Answer<T = Value> = Result<T, (ErrorCode, String)>;

fn refused(why: String) -> (ErrorCode, String) {
    (ErrorCode::RequestFailed, why)
}

/// Reads the parameters of one kind of request, and writes its result.
fn answer<R: requests::Request>(
    parameters: Value,
    answer: impl FnOnce(R::Params) -> Answer<R::Result>,
) -> Answer {
    let parameters =
        from_value(parameters).map_err(|error| (ErrorCode::InvalidParams, error.to_string()))?;
    Ok(json!(answer(parameters)?))
}

fn capabilities() -> InitializeResult {
    let capabilities = ServerCapabilities {
        text_document_sync: Some(TextDocumentSyncKind::FULL.into()),
        hover_provider: Some(true.into()),
        definition_provider: Some(OneOf::Left(true)),
        references_provider: Some(OneOf::Left(true)),
        document_symbol_provider: Some(OneOf::Left(true)),
        code_action_provider: Some(true.into()),
        rename_provider: Some(OneOf::Right(RenameOptions {
            prepare_provider: Some(true),
            work_done_progress_options: Default::default(),
        })),
        completion_provider: Some(CompletionOptions {
            trigger_characters: Some(vec![".".into()]),
            ..Default::default()
        }),
        ..ServerCapabilities::default()
    };
    let server_info = Some(ServerInfo {
        name: "expl-lsp".into(),
        version: Some(env!("CARGO_PKG_VERSION").into()),
    });
    InitializeResult { capabilities, server_info }
}

fn path_of(uri: &Uri) -> PathBuf {
    let path = uri.path().as_estr().decode().into_string_lossy();
    // There a path starts with its drive.
    if cfg!(windows) { path.trim_start_matches('/').into() } else { path.as_ref().into() }
}

fn published(
    uri: Uri,
    diagnostics: Vec<lsp_types::Diagnostic>,
    version: Option<i32>,
) -> Notification {
    Notification::new(
        notes::PublishDiagnostics::METHOD.into(),
        PublishDiagnosticsParams { uri, diagnostics, version },
    )
}

impl Server {
    pub(super) fn new(stage: u8) -> Server {
        Server {
            stage,
            documents: BTreeMap::new(),
            uris: Uris::default(),
            is_initialized: false,
            is_shut_down: false,
        }
    }

    /// Gives the messages to send. A bug that one text brings out must not end the work on the others.
    pub(super) fn handle(&mut self, message: Message) -> Vec<Message> {
        match message {
            Message::Request(Request { id, method, mut params }) => {
                self.uris.escape_in(&mut params);
                let answer = catch_unwind(AssertUnwindSafe(|| self.request(&method, params)));
                vec![Message::Response(
                    match answer
                        .unwrap_or(Err((ErrorCode::InternalError, "expl-lsp has a bug".into())))
                    {
                        Ok(mut result) => {
                            self.uris.restore_in(&mut result);
                            Response::new_ok(id, result)
                        }
                        Err((code, why)) => Response::new_err(id, code as i32, why),
                    },
                )]
            }
            Message::Notification(_) if !self.is_initialized || self.is_shut_down => Vec::new(),
            Message::Notification(Notification { method, mut params }) => {
                self.uris.escape_in(&mut params);
                let notes = catch_unwind(AssertUnwindSafe(|| self.notification(&method, params)));
                let mut notes = notes.ok().flatten().unwrap_or_default();
                notes.iter_mut().for_each(|it| self.uris.restore_in(&mut it.params));
                notes.into_iter().map(Message::from).collect()
            }
            Message::Response(_) => Vec::new(),
        }
    }

    fn file(&self, document: &TextDocumentIdentifier) -> Option<File<'_>> {
        self.documents.get(document.uri.as_str()).map(|(uri, _, document)| File { uri, document })
    }

    fn request(&mut self, method: &str, parameters: Value) -> Answer {
        use requests::*;
        let not_open = || refused("the file is not open".into());
        match method {
            _ if self.is_shut_down => {
                Err((ErrorCode::InvalidRequest, "expl-lsp has been shut down".into()))
            }
            Initialize::METHOD if self.is_initialized => {
                Err((ErrorCode::InvalidRequest, "expl-lsp has been initialized already".into()))
            }
            Initialize::METHOD => {
                self.is_initialized = true;
                self.configure(&parameters["initializationOptions"]);
                Ok(json!(capabilities()))
            }
            _ if !self.is_initialized => {
                Err((ErrorCode::ServerNotInitialized, "`initialize` must come first".into()))
            }
            Shutdown::METHOD => {
                self.is_shut_down = true;
                Ok(Value::Null)
            }
            HoverRequest::METHOD => answer::<HoverRequest>(parameters, |it| {
                let at = it.text_document_position_params;
                Ok(self.file(&at.text_document).and_then(|file| file.hover(at.position)))
            }),
            GotoDefinition::METHOD => answer::<GotoDefinition>(parameters, |it| {
                let at = it.text_document_position_params;
                Ok(self
                    .file(&at.text_document)
                    .and_then(|file| file.definition(at.position))
                    .map(Into::into))
            }),
            References::METHOD => answer::<References>(parameters, |it| {
                let at = it.text_document_position;
                Ok(self
                    .file(&at.text_document)
                    .and_then(|file| file.references(at.position, it.context.include_declaration)))
            }),
            PrepareRenameRequest::METHOD => answer::<PrepareRenameRequest>(parameters, |at| {
                let (range, _) = self
                    .file(&at.text_document)
                    .ok_or_else(not_open)?
                    .renamed_at(at.position)
                    .map_err(refused)?;
                Ok(Some(PrepareRenameResponse::Range(range)))
            }),
            Rename::METHOD => answer::<Rename>(parameters, |it| {
                let at = it.text_document_position;
                self.file(&at.text_document)
                    .ok_or_else(not_open)?
                    .rename(at.position, &it.new_name)
                    .map(Some)
                    .map_err(refused)
            }),
            DocumentSymbolRequest::METHOD => answer::<DocumentSymbolRequest>(parameters, |it| {
                Ok(self.file(&it.text_document).map(|file| file.symbols().into()))
            }),
            Completion::METHOD => answer::<Completion>(parameters, |it| {
                let at = it.text_document_position;
                Ok(self.file(&at.text_document).map(|file| file.completions(at.position).into()))
            }),
            CodeActionRequest::METHOD => answer::<CodeActionRequest>(parameters, |it| {
                Ok(self.file(&it.text_document).map(|file| file.quick_fixes(it.range)))
            }),
            _ => Err((ErrorCode::MethodNotFound, format!("expl-lsp has no `{method}`"))),
        }
    }

    /// `None` if it is malformed or unknown. A notification gets no answer either way.
    fn notification(&mut self, method: &str, parameters: Value) -> Option<Vec<Notification>> {
        Some(match method {
            notes::DidOpenTextDocument::METHOD => {
                let it = from_value::<lsp_types::DidOpenTextDocumentParams>(parameters)
                    .ok()?
                    .text_document;
                vec![self.open(it.uri, it.language_id, it.text, Some(it.version))]
            }
            notes::DidChangeTextDocument::METHOD => {
                let it: lsp_types::DidChangeTextDocumentParams = from_value(parameters).ok()?;
                let (uri, id, document) = self.documents.get(it.text_document.uri.as_str())?;
                let mut text = document.text.clone();
                for change in it.content_changes {
                    let (start, end) = change.range.map_or((0, text.len()), |it| {
                        (offset_in(&text, it.start), offset_in(&text, it.end))
                    });
                    text.replace_range(start.min(end)..end, &change.text);
                }
                vec![self.open(uri.clone(), id.clone(), text, Some(it.text_document.version))]
            }
            notes::DidCloseTextDocument::METHOD => {
                let uri = from_value::<lsp_types::DidCloseTextDocumentParams>(parameters)
                    .ok()?
                    .text_document
                    .uri;
                self.documents.remove(uri.as_str());
                vec![published(uri, Vec::new(), None)]
            }
            notes::DidChangeConfiguration::METHOD => {
                self.configure(&parameters["settings"]).then_some(())?;
                let open = std::mem::take(&mut self.documents).into_values();
                open.map(|(uri, id, document)| self.open(uri, id, document.text, None)).collect()
            }
            _ => return None,
        })
    }

    /// Takes `{"expl": {"stage": 5}}` or `{"stage": 5}`, and says whether the stage has changed.
    fn configure(&mut self, settings: &Value) -> bool {
        let stage = settings["expl"]["stage"].as_u64().or(settings["stage"].as_u64());
        let stage = stage.filter(|it| (1..=7).contains(it)).map_or(self.stage, |it| it as u8);
        std::mem::replace(&mut self.stage, stage) != stage
    }

    fn open(&mut self, uri: Uri, id: String, text: String, version: Option<i32>) -> Notification {
        let document = Document::new(Language::of(&id, &path_of(&uri), self.stage), text);
        let message =
            published(uri.clone(), File { uri: &uri, document: &document }.diagnostics(), version);
        self.documents.insert(uri.as_str().into(), (uri, id, document));
        message
    }
}
