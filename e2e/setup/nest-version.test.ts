import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Controller, Get, Req } from '@nestjs/common';
import { FieldsetsModule } from 'nestjs-fieldsets';
import { startApp } from '../support/app';
import { NEST_MAJOR } from '../support/nest-version';

/** The major versions of the copies of a package that the files belong to. */
function majorsOf(name, files) {
  const folder = join('node_modules', name, '/');
  const copies = files.filter((file) => file.includes(folder)).map((file) => file.slice(0, file.lastIndexOf(folder)));
  const versionOf = (copy) => JSON.parse(readFileSync(join(copy, folder, 'package.json'), 'utf8')).version;
  return [...new Set(copies)].map((copy) => parseInt(versionOf(copy)));
}

@Controller()
class Routes {
  @Get() express(@Req() request) {
    // Express 5 removed request.param().
    return { express: 'param' in request ? 4 : 5 };
  }
}

describe(`a run on Nest ${NEST_MAJOR}`, () => {
  it.each(['common', 'core', 'platform-express', 'platform-fastify'])('loads only that @nestjs/%s', (name) => {
    expect(majorsOf(`@nestjs/${name}`, Object.keys(require.cache))).toEqual([NEST_MAJOR]);
  });

  it('answers with the Express that goes with it', async () => {
    const { body } = await startApp({ imports: [FieldsetsModule.forRoot()], controllers: [Routes] });
    expect(await body('/')).toEqual({ express: NEST_MAJOR === 10 ? 4 : 5 });
  });

  it('starts processes that load it too', () => {
    const program = 'require("@nestjs/core"); JSON.stringify(Object.keys(require.cache))';
    const files = JSON.parse(execFileSync(process.execPath, ['--print', program], { encoding: 'utf8' }));
    expect(majorsOf('@nestjs/core', files)).toEqual([NEST_MAJOR]);
  });
});
