import { SourceMap, type SourceMapPayload } from "node:module";
import ts from "typescript";
import { readTextFile } from "../../host/files/text";
import { InputError, printable } from "../../sim/errors";
import { adaptModule } from "./module-syntax";

export interface Compiled {
  /** The body of a CommonJS module's function. */
  readonly code: string;
  readonly map: SourceMap;
  readonly awaitLine: number | undefined;
}

/** It heeds no tsconfig.json or package.json, so a file runs the same wherever it lies. */
const OPTIONS: ts.CompilerOptions = {
  target: ts.ScriptTarget.ES2022,
  module: ts.ModuleKind.CommonJS,
  allowJs: true,
  esModuleInterop: true,
  removeComments: true,
  sourceMap: true,
};

/** The calls of `require` that the compiler made of imports, and not the file's own, become `await __load()`. */
const awaitImports: ts.TransformerFactory<ts.SourceFile> = (context) => {
  const { factory } = context;
  const visit = (node: ts.Node): ts.Node => {
    if (!ts.isCallExpression(node)) return ts.visitEachChild(node, visit, context);
    const callee = node.expression;
    if (!ts.isIdentifier(callee) || callee.text !== "require" || callee.pos >= 0)
      return ts.visitEachChild(node, visit, context);
    const load = factory.createCallExpression(
      factory.createIdentifier("__load"),
      [],
      node.arguments,
    );
    return factory.createPropertyAccessExpression(factory.createAwaitExpression(load), "exports");
  };
  return (file) => ts.visitEachChild(file, visit, context);
};

/** Every boot runs a file anew, and only an edit has it compiled anew. */
const cache = new Map<string, { readonly source: string; readonly compiled: Compiled }>();

/** `place` names the file in a complaint. */
export function compile(path: string, place: string, isAsync: boolean): Compiled {
  const [source, key] = [readTextFile(path), `${isAsync} ${path}`];
  const known = cache.get(key);
  if (known?.source === source) return known.compiled;
  // The compiler takes .mts and .mjs to mean that the output must be a module too.
  const fileName = /ts$/i.test(path) ? "file.ts" : "file.js";
  const { text, awaitLine } = adaptModule(source, fileName);
  const { outputText, sourceMapText, diagnostics } = ts.transpileModule(text, {
    fileName,
    compilerOptions: OPTIONS,
    reportDiagnostics: true,
    transformers: { after: isAsync ? [awaitImports] : [] },
  });
  for (const { file, start = 0, messageText } of diagnostics ?? []) {
    const line = (file?.getLineAndCharacterOfPosition(start).line ?? 0) + 1;
    const words = typeof messageText === "string" ? messageText : messageText.messageText;
    throw new InputError(`${place}:${line}: ${printable(words)}`);
  }
  const compiled = {
    code: outputText.replace(/\/\/# sourceMappingURL=.*\s*$/, ""),
    map: new SourceMap(JSON.parse(sourceMapText as string) as SourceMapPayload),
    awaitLine,
  };
  cache.set(key, { source, compiled });
  return compiled;
}
