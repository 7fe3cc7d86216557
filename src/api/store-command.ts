#!/usr/bin/env node
import { homedir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { messageOf } from '../errors';
import { resolvePath } from '../paths';
import { moveStore } from '../store/move';

const HELP = `Usage: HERALD_DATABASE_URL=postgres://… herald-store move [--user-dir <folder>]

Moves Herald's embedded store into an empty PostgreSQL database. Stop Node-RED first.

  -u, --user-dir <folder>  Node-RED's user folder (default: ~/.node-red)
  -h, --help               Show this help`;

async function main(): Promise<void> {
  const options = { 'user-dir': { type: 'string', short: 'u' }, help: { type: 'boolean', short: 'h' } } as const;
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  if (values.help) return console.log(HELP);
  const url = process.env.HERALD_DATABASE_URL?.trim();
  if (positionals.join() !== 'move' || !url) throw new Error(HELP);
  const folder = join(resolvePath(values['user-dir'] ?? join(homedir(), '.node-red'), process.cwd()), 'herald');
  const rows = await moveStore(folder, url);
  console.log(
    `Moved ${rows} rows. Start Node-RED with HERALD_DATABASE_URL set. The old store is ${join(folder, 'moved.db')}.`,
  );
}

main().catch((error: unknown) => {
  console.error(messageOf(error));
  process.exitCode = 1;
});
