// Starts expl-lsp for the files that it knows, and expl-dap for F5. All the work is theirs.

const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

const LANGUAGES = ["expl", "spl", "spsil", "apl", "apsil"];

/**
 * @param {vscode.ExtensionContext} context
 * @returns {void}
 */
function offerDebugger(context) {
  context.subscriptions.push(
    vscode.debug.registerDebugAdapterDescriptorFactory("expl", {
      createDebugAdapterDescriptor: () =>
        new vscode.DebugAdapterExecutable(vscode.workspace.getConfiguration("expl").get("debugger", "expl-dap")),
    }),
    vscode.debug.registerDebugConfigurationProvider("expl", {
      // With no launch.json the configuration is empty.
      resolveDebugConfiguration: (_, given) =>
        given.type ? given : { type: "expl", request: "launch", name: "Debug this file", program: "${file}" },
    }),
  );
}

/**
 * @param {vscode.ExtensionContext} context
 * @returns {Promise<void>}
 */
async function activate(context) {
  offerDebugger(context);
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
