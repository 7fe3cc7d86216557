import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { openStore } from '../../src/store/open';
import type { Store } from '../../src/store/store';
import type { Red } from './red';

const stores = new Map<string, Store>();

export const userFolder = (RED: Red): string => resolve(RED.settings.userDir ?? join(homedir(), '.node-red'));
export const heraldFolder = (RED: Red): string => join(userFolder(RED), 'herald');

/** This Node-RED's store. It stays open over deploys, for as long as the process lives. */
export function storeOf(RED: Red): Store {
  const folder = heraldFolder(RED);
  const { herald } = RED.settings as { herald?: { databaseUrl?: string } };
  const store = stores.get(folder) ?? openStore(folder, process.env.HERALD_DATABASE_URL || herald?.databaseUrl);
  stores.set(folder, store);
  return store;
}
