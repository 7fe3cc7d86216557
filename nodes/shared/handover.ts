import { EventEmitter, once } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Handover } from '../../src/delivery/handover';
import type { Store } from '../../src/store/store';
import type { Red } from './red';

/** Node-RED takes one turn of the event loop for each wire. */
const WIRES_FOLLOWED = 20;

const changes = new EventEmitter().setMaxListeners(0);
const watched = new WeakSet<object>();
let flowsRunning = false;

/** While a deploy is under way, Node-RED drops messages for nodes that have closed or do not exist yet. */
export function watchFlows(RED: Red): void {
  if (watched.has(RED.events)) return;
  watched.add(RED.events);
  RED.events.on('flows:stopping', () => (flowsRunning = false));
  RED.events.on('flows:started', () => {
    flowsRunning = true;
    changes.emit('started');
  });
}

export function createHandover(store: Store): Handover {
  return {
    async open(signal) {
      while (!flowsRunning) await once(changes, 'started', { signal });
      signal.throwIfAborted();
    },
    async landed() {
      for (let wire = 0; wire < WIRES_FOLLOWED; wire++) await nextTurn();
      await store.settled();
    },
  };
}
