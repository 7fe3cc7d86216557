import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { SqliteBackend } from '../../src/store/sqlite';
import { Store } from '../../src/store/store';
import type { Red } from './red';

const stores = new Map<string, Store>();

export const userFolder = (RED: Red): string => resolve(RED.settings.userDir ?? join(homedir(), '.node-red'));
export const heraldFolder = (RED: Red): string => join(userFolder(RED), 'herald');

/** The store under this Node-RED's user folder. It stays open over deploys, for as long as the process lives. */
export function storeOf(RED: Red): Store {
  const folder = heraldFolder(RED);
  const store = stores.get(folder) ?? new Store(new SqliteBackend(folder));
  stores.set(folder, store);
  return store;
}
