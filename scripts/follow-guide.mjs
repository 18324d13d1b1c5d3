// Does what a page of the manual tells its reader to do, in an empty folder: runs its `sh` blocks, writes its `ts` blocks
// to the paths in their first lines, and checks that the commands of its `console` blocks print what the page shows.
import { ok, strictEqual } from 'node:assert';
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';

const TIMEOUT_MS = 900_000;

async function freePort() {
  const server = createServer().listen(0);
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

function shell(command, options) {
  const { status, stdout, stderr } = spawnSync('sh', ['-c', command], {
    ...options,
    encoding: 'utf8',
    timeout: TIMEOUT_MS,
  });
  strictEqual(status, 0, `${command} failed:\n${stdout}${stderr}`);
  return stdout;
}

/** Starts the app as the leader of a process group, so that npm's children can be stopped with it. */
function start(command, options) {
  const app = spawn('sh', ['-c', command], { ...options, detached: true });
  let output = '';
  const ready = new Promise((resolve, reject) => {
    const fail = () => reject(new Error(`${command} did not start the app:\n${output}`));
    const read = (text) => {
      output += text;
      if (output.includes('successfully started')) resolve();
    };
    app.stdout.on('data', read);
    app.stderr.on('data', read);
    app.on('close', fail);
    setTimeout(fail, TIMEOUT_MS).unref();
  });
  return { ready, stop: () => app.exitCode === null && process.kill(-app.pid) };
}

/** Calls `passed` with each command that did as the page says, and throws at the first that doesn't. */
export async function followGuide(page, folder, passed) {
  const port = await freePort();
  // npx asks before it installs a program, and there is nobody to answer.
  const env = { ...process.env, PORT: port, npm_config_yes: 'true', npm_config_prefer_offline: 'true' };
  const options = { cwd: folder, env };
  let app;

  const steps = {
    async sh(code) {
      for (const command of code.trim().split('\n')) {
        if (command.startsWith('cd ')) options.cwd = join(options.cwd, command.slice(3));
        else if (command === 'npm start') await (app = start(command, options)).ready;
        else shell(command, options);
        passed(command);
      }
    },
    ts(code) {
      const path = /^\/\/ (\S+\.ts)\n/.exec(code)?.[1];
      ok(path, `This sample doesn't say which file it is:\n${code}`);
      writeFileSync(join(options.cwd, path), code);
    },
    console(code) {
      for (const exchange of code.split(/^\$ /m).slice(1)) {
        const [command, shown] = exchange.trim().split(/\n([^]*)/);
        // Nest logs that it has started just before it listens.
        const patient = command.replace(/^curl /, 'curl --retry 3 --retry-connrefused ');
        strictEqual(shell(patient.replace('localhost:3000', `localhost:${port}`), options), shown);
        passed(command);
      }
    },
  };

  try {
    for (const [, language, code] of readFileSync(page, 'utf8').matchAll(/^```(\w*)\n([^]*?)^```/gm)) {
      ok(Object.hasOwn(steps, language), `There is no way to follow a block of "${language}".`);
      await steps[language](code);
    }
    ok(app, `${page} never starts the app.`);
  } finally {
    app?.stop();
  }
}
