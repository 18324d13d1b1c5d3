import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import ts from 'typescript';
import { ROOT } from '../support/type-check';

describe('the imports of the source', () => {
  const source = join(ROOT, 'src');
  const files = readdirSync(source, { recursive: true }).filter((file) => /\.c?ts$/.test(file));
  const read = (file) => readFileSync(join(source, file), 'utf8');
  const importsIn = (text, file) =>
    ts
      .preProcessFile(text)
      .importedFiles.map(({ fileName }) =>
        fileName.startsWith('.')
          ? relative(source, join(source, dirname(file), fileName.replace(/js$/, 'ts')))
          : fileName,
      );
  const graph = new Map(files.map((file) => [file, importsIn(read(file), file)]));

  it('have no cycle between folders, not even of types', () => {
    const folderOf = (file) => /^[^/]+/.exec(file)[0];
    const outgoing = (folder) =>
      files
        .filter((file) => folderOf(file) === folder)
        .flatMap((file) =>
          graph
            .get(file)
            .filter((next) => graph.has(next))
            .map(folderOf),
        );
    const done = new Set();
    const cycles = [];
    const visit = (folder, chain) => {
      if (chain.includes(folder)) cycles.push([...chain.slice(chain.indexOf(folder)), folder].join(' > '));
      else if (!done.has(folder))
        for (const next of new Set(outgoing(folder))) if (next !== folder) visit(next, [...chain, folder]);
      done.add(folder);
    };
    files.forEach((file) => visit(folderOf(file), []));
    expect(cycles).toEqual([]);
  });

  it("go in a circle only among the walk's steps that call each other, types aside", () => {
    const runtimeImportsOf = (file) => {
      // Compiling drops the imports that are only of types.
      const { outputText } = ts.transpileModule(read(file), {
        compilerOptions: { module: 'esnext', target: 'esnext' },
      });
      return importsIn(outputText, file);
    };
    const atRuntime = new Map(files.map((file) => [file, runtimeImportsOf(file)]));
    const leadsToItself = (file) => {
      const reached = new Set(atRuntime.get(file));
      for (const next of reached) atRuntime.get(next)?.forEach((further) => reached.add(further));
      return reached.has(file);
    };
    expect(files.filter(leadsToItself).sort()).toEqual(
      ['as-transformer', 'declared', 'undeclared', 'validation-errors'].map((name) => `serialize/walk/${name}.ts`),
    );
  });

  it.each(['core.ts', 'orm.ts', 'client.ts', 'testing.ts'])(
    'bring no package, and nothing of Node, into %s',
    (entry) => {
      const reached = new Set([`entry/${entry}`]);
      for (const file of reached) graph.get(file)?.forEach((next) => reached.add(next));
      expect([...reached].filter((file) => !graph.has(file))).toEqual([]);
    },
  );
});
