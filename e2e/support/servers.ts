import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import os, { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { freePort } from './ports';

async function launch(command, args, ready, { signal = 'SIGTERM', ...options }) {
  const child = spawn(command, args, options);
  let output = '';
  await new Promise((resolve, reject) => {
    const read = (chunk) => (output += chunk).includes(ready) && resolve(undefined);
    child.stdout.on('data', read);
    child.stderr.on('data', read);
    child.on('error', (error) => reject(new Error(`${command} must be on the PATH for these tests: ${error.message}`)));
    child.on('exit', () => reject(new Error(`${command} stopped:\n${output}`)));
  });
  return async () => {
    if (child.exitCode === null && child.kill(signal)) await once(child, 'exit');
  };
}

export async function startRedis() {
  const port = await freePort();
  const args = ['--port', String(port), '--bind', '127.0.0.1', '--save', ''];
  return { port, stop: await launch('redis-server', args, 'Ready to accept', { cwd: tmpdir() }) };
}

/** Only a replica set has transactions, and one node will do. */
export async function startMongo({ isReplicaSet = false } = {}) {
  const port = await freePort();
  const cwd = mkdtempSync(join(tmpdir(), 'fieldsets-mongo-'));
  const clean = () => rmSync(cwd, { recursive: true });
  const args = ['--port', String(port), '--bind_ip', '127.0.0.1', '--nounixsocket', '--dbpath', cwd];
  if (isReplicaSet) args.push('--replSet', 'test');
  const stop = await launch('mongod', args, 'Waiting for connections', { cwd }).catch((error) => {
    clean();
    throw error;
  });
  const server = { url: `mongodb://127.0.0.1:${port}/test?directConnection=true`, stop: () => stop().then(clean) };
  if (isReplicaSet) {
    await becomePrimary(server.url, port).catch(async (error) => {
      await server.stop();
      throw error;
    });
  }
  return server;
}

async function becomePrimary(url, port) {
  const { mongo } = await import('mongoose');
  // The driver's own `import('os')` fails under Jest, and MongoDB then refuses its handshake.
  const client = new mongo.MongoClient(url, { runtimeAdapters: { os } });
  try {
    const admin = client.db('admin');
    await admin.command({ replSetInitiate: { _id: 'test', members: [{ _id: 0, host: `127.0.0.1:${port}` }] } });
    while (!(await admin.command({ hello: 1 })).isWritablePrimary) await setTimeout(50);
  } finally {
    await client.close();
  }
}

/** Its collation is one of the server's defaults, which compare text without regard to case. */
export async function startMariaDb() {
  const port = await freePort();
  const cwd = mkdtempSync(join(tmpdir(), 'fieldsets-mariadb-'));
  const clean = () => rmSync(cwd, { recursive: true });
  // No option file is read, so the machine's own server is left alone. MariaDB runs as root only when told to.
  const args = [
    '--no-defaults',
    `--user=${userInfo().username}`,
    `--datadir=${cwd}`,
    `--socket=${join(cwd, 'socket')}`,
    `--port=${port}`,
    '--bind-address=127.0.0.1',
    '--character-set-server=utf8mb4',
    '--innodb-flush-log-at-trx-commit=0',
    // The folder is empty, so there are no accounts to check.
    '--skip-grant-tables',
  ];
  const program = existsSync('/usr/sbin/mariadbd') ? '/usr/sbin/mariadbd' : 'mariadbd';
  const stop = await launch(program, args, 'ready for connections', { cwd }).catch((error) => {
    clean();
    throw error;
  });
  return { url: `mysql://test@127.0.0.1:${port}`, stop: () => stop().then(clean) };
}

/** Debian keeps the server's programs off the PATH. */
function postgresProgram(name) {
  const root = '/usr/lib/postgresql';
  const candidates = existsSync(root) ? readdirSync(root).map((version) => join(root, version, 'bin', name)) : [];
  return candidates.find((path) => existsSync(path)) ?? name;
}

export async function startPostgres() {
  const port = await freePort();
  const cwd = mkdtempSync(join(tmpdir(), 'fieldsets-postgres-'));
  // PostgreSQL refuses to run as root.
  const idOf = (flag) => Number(execFileSync('id', [flag, 'postgres']));
  const user = process.getuid?.() === 0 ? { uid: idOf('-u'), gid: idOf('-g') } : undefined;
  if (user) chownSync(cwd, user.uid, user.gid);

  execFileSync(
    postgresProgram('initdb'),
    ['-D', 'data', '-U', 'test', '-A', 'trust', '--no-sync', '--no-locale', '-E', 'UTF8'],
    { cwd, ...user },
  );
  const args = ['-D', 'data', '-p', String(port), '-h', '127.0.0.1', '-k', cwd, '-F'];
  const stop = await launch(postgresProgram('postgres'), args, 'ready to accept', { cwd, ...user, signal: 'SIGINT' });
  return {
    url: `postgresql://test@127.0.0.1:${port}/postgres`,
    stop: () => stop().then(() => rmSync(cwd, { recursive: true })),
  };
}
