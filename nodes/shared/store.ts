import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { SqliteBackend } from '../../src/store/sqlite';
import { Store } from '../../src/store/store';
import type { Red } from './red';

const stores = new Map<string, Store>();

/** The store under this Node-RED's user folder. It stays open over deploys, for as long as the process lives. */
export function storeOf(RED: Red): Store {
  const folder = resolve(RED.settings.userDir ?? join(homedir(), '.node-red'), 'herald');
  const store = stores.get(folder) ?? new Store(new SqliteBackend(folder));
  stores.set(folder, store);
  return store;
}
