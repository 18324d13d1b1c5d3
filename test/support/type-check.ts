import { resolve } from 'node:path';
import ts from 'typescript';

export const ROOT = resolve(__dirname, '../..');

/** Compiles files as an app would, against the built package. `virtual` holds files that are not on disk. */
export function compile(files: string[], virtual: Record<string, string> = {}, extraOptions = {}) {
  const options = {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.NodeNext,
    types: ['node', 'jest'],
    rootDir: ROOT,
    ...extraOptions,
  };
  const host = ts.createCompilerHost(options);
  const { readFile, fileExists } = host;
  host.readFile = (file) => virtual[file] ?? readFile(file);
  host.fileExists = (file) => file in virtual || fileExists(file);
  const program = ts.createProgram([...files, ...Object.keys(virtual)], options, host);
  const errors = () => ts.getPreEmitDiagnostics(program).map((diagnostic) => ts.formatDiagnostic(diagnostic, host));
  return { program, errors };
}
