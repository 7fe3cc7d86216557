import { LocalQueue } from './local-queue';
import type { QueueFactory } from './queue';

export const createQueue: QueueFactory = (options, worker) =>
  options.store.isShared
    ? new (require('./shared/shared-queue') as typeof import('./shared/shared-queue')).SharedQueue(options, worker)
    : new LocalQueue(options, worker);
