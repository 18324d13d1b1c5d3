import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import ts from 'typescript';
import manifest from '../../package.json';
import { compile, ROOT } from '../support/type-check';

const CORE = `BaseSerializerService FieldContext FieldOptions FieldsError FieldsErrorCode Limits Policy PolicyDefinition PolicyError
  Resource RoleName RoleNames Rule Selection Serializable SerializeCallOptions Serializer SerializerOptions TypedJoinedRule TypedPathRule Viewer Visible
  allOf createSerializer definePolicy is not oneOf owner parseFields pickFields related roleIn signedIn`;

/** Every name here is a promise for good. */
const EXPORTS = {
  index: `${CORE} Fields Fieldset FieldsetsAsyncOptions FieldsetsInterceptor FieldsetsModule FieldsetsOptions FieldsetsOptionsFactory
    FieldsetsService PageOptions Serialize SerializeRouteOptions SerializerInterceptor SkipFieldsets`,
  core: CORE,
  'class-transformer': 'ClassSerializerInterceptor',
  orm: `DrizzleProjection findOneOrFail FindOptions findPage HookedProjectionOptions ListOptions MongoosePopulate
    MongooseProjection Page ProjectionOptions QueryDelegate RecordOf ResolvedWhereOf resolveWhere Source toDrizzle
    toMongoose toPrisma toTypeOrm TypeOrmProjection WhereOf`,
  cache: 'FieldsetsCacheInterceptor',
  graphql: 'FieldsetsGraphQLModule',
  swagger: 'withFieldsets',
  client: 'Selected select',
  testing: 'AccessMatrix Explanation accessMatrix explain',
};

describe('the entry points', () => {
  const declarations = (entry) => join(ROOT, `dist/cjs/entry/${entry}.d.ts`);
  const { program } = compile(Object.keys(EXPORTS).map(declarations));
  const checker = program.getTypeChecker();

  it('are these', () => {
    expect(Object.keys(manifest.exports)).toEqual([
      ...Object.keys(EXPORTS).map((entry) => (entry === 'index' ? '.' : `./${entry}`)),
      './package.json',
    ]);
  });

  it.each(Object.entries(EXPORTS))('%s exports just its list, each with a doc comment', (entry, names) => {
    const symbols = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(declarations(entry))));
    expect(symbols.map(({ name }) => name).sort()).toEqual(names.split(/\s+/).sort());
    const undocumented = symbols.filter(
      (symbol) => checker.getAliasedSymbol(symbol).getDocumentationComment(checker).length === 0,
    );
    expect(undocumented.map(({ name }) => name)).toEqual([]);
  });

  it('have sound declarations, with no `any`', () => {
    const own = program.getSourceFiles().filter(({ fileName }) => fileName.startsWith(join(ROOT, 'dist')));
    const hasAny = (node) => node.kind === ts.SyntaxKind.AnyKeyword || ts.forEachChild(node, hasAny);
    expect(own.filter(hasAny).map(({ fileName }) => fileName)).toEqual([]);
    expect(own.length).toBeGreaterThan(Object.keys(EXPORTS).length);
  });
});

describe('the imports of the source', () => {
  const source = join(ROOT, 'src');
  const files = readdirSync(source, { recursive: true }).filter((file) => /\.c?ts$/.test(file));
  const importsOf = (file) =>
    ts
      .preProcessFile(readFileSync(join(source, file), 'utf8'))
      .importedFiles.map(({ fileName }) =>
        fileName.startsWith('.')
          ? relative(source, join(source, dirname(file), fileName.replace(/js$/, 'ts')))
          : fileName,
      );
  const graph = new Map(files.map((file) => [file, importsOf(file)]));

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

  it.each(['core.ts', 'orm.ts', 'client.ts', 'testing.ts'])(
    'bring no package, and nothing of Node, into %s',
    (entry) => {
      const reached = new Set([`entry/${entry}`]);
      for (const file of reached) graph.get(file)?.forEach((next) => reached.add(next));
      expect([...reached].filter((file) => !graph.has(file))).toEqual([]);
    },
  );
});
