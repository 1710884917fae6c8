// Starts expl-lsp for the files that it knows. All the work is the server's.

const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

const LANGUAGES = ["expl", "spl", "spsil", "apl", "apsil"];

/**
 * @param {vscode.ExtensionContext} context
 * @returns {Promise<void>}
 */
async function activate(context) {
  const settings = vscode.workspace.getConfiguration("expl");
  const command = settings.get("server", "expl-lsp");
  const client = new LanguageClient("expl", "ExpL", { command }, {
    documentSelector: LANGUAGES.map((language) => ({ language })),
    initializationOptions: { stage: settings.get("stage") },
    synchronize: { configurationSection: "expl" },
  });
  context.subscriptions.push(client);
  try {
    await client.start();
  } catch {
    vscode.window.showErrorMessage(`Cannot start ${command}. Install the package "tools" with cargo, or set "expl.server".`);
  }
}

module.exports = { activate };
