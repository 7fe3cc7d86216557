import { execFileSync, spawn } from 'node:child_process';
import { chownSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { Kysely, PostgresDialect } from 'kysely';
import pg from 'pg';
import { HeraldError } from '../../dist/src/errors.js';
import { migrate } from '../../dist/src/store/migrations.js';
import { SqliteBackend } from '../../dist/src/store/sqlite.js';
import { Store } from '../../dist/src/store/store.js';
import { findTool } from '../../scripts/tools.mjs';
import { Recorder } from './recorder.mjs';
import { cleanUp, describeWith, freePort, shared, stopProcess, tempFolder } from './resources.mjs';

const NOBODY = 65534;

const postgres = shared(async () => {
  const folder = tempFolder();
  const user = process.getuid() === 0 ? { uid: NOBODY, gid: NOBODY } : {};
  if (user.uid) chownSync(folder, NOBODY, NOBODY);
  const initdb = realpathSync(findTool('postgres'));
  const options = { ...user, cwd: folder, env: { LC_ALL: 'C' } };
  execFileSync(initdb, ['-D', 'data', '-U', 'herald', '-A', 'trust', '-E', 'UTF8', '--no-sync'], options);
  const port = await freePort();
  const args = ['-D', 'data', '-h', '127.0.0.1', '-p', port, '-k', '', '-F'];
  const child = spawn(join(dirname(initdb), 'postgres'), args, options);
  cleanUp(() => stopProcess(child, 'SIGINT'));
  const log = new Recorder('the log of PostgreSQL');
  createInterface({ input: child.stderr }).on('line', (line) => log.push(line));
  await log.find((line) => line.includes('ready to accept connections'));
  return { host: '127.0.0.1', port, user: 'herald' };
});

let databases = 0;

/** The least that puts the store's SQL on PostgreSQL. */
async function postgresBackend() {
  const server = await postgres();
  const database = `herald_${++databases}`;
  const admin = new pg.Client({ ...server, database: 'postgres' });
  await admin.connect();
  await admin.query(`create database ${database}`).finally(() => admin.end());
  pg.types.setTypeParser(pg.types.builtins.INT8, Number);
  const db = new Kysely({ dialect: new PostgresDialect({ pool: new pg.Pool({ ...server, database, max: 1 }) }) });
  return {
    open: () => migrate(db, { serialKey: 'bigserial primary key', bytes: 'bytea' }).then(() => db),
    sync: async () => {},
    explain: (error) => new HeraldError('STORE_UNAVAILABLE', error.message),
    close: () => db.destroy(),
  };
}

export function openStore(backend = new SqliteBackend(join(tempFolder(), 'herald'))) {
  const store = new Store(backend);
  cleanUp(() => store.close());
  return store;
}

/** Runs a suite on each database. `body` gets a function that gives an empty store. */
export function describeOnBothDatabases(title, body) {
  describe(`${title}, on SQLite`, () => body(async () => openStore()));
  describeWith(['postgres'], `${title}, on PostgreSQL`, () => body(async () => openStore(await postgresBackend())));
}
