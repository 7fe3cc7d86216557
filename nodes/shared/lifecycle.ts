import type { NodeMessage, NodeStatus } from 'node-red';
import { asHeraldError, type HeraldError, messageOf } from '../../src/errors';
import type { Message } from '../../src/message';
import { followerOf } from './followers';
import { afterDeploy } from './handover';
import type { Node, Red } from './red';

const STATUS_INTERVAL = 100;

export interface Behaviour {
  /** Settling is the message's one call of `done`: a rejection goes to Catch. */
  input(msg: Message): Promise<void>;
  close?(removed: boolean): Promise<void>;
}

export interface NodeTools {
  /** Shows a status, ten times a second at most. The last one always shows. The sidebar shows `problem` with it. */
  status: (status: NodeStatus, problem?: Error) => void;
  /** Aborts as the node begins to close. */
  closing: AbortSignal;
  /** Resolves when it has closed. */
  closed: Promise<void>;
}

export interface RunningNode {
  node: Node;
  status: NodeStatus;
  problem?: Error;
  /** The messages that its input has given to Catch. */
  refused: number;
  /** Of an out node. */
  channel?: string;
}

export const runningNodes = new Map<string, RunningNode>();

export function errorStatus(RED: Red, error: HeraldError): NodeStatus {
  const text = RED._(`herald.error.${error.code}`, { defaultValue: RED._('herald.error.other') });
  return { fill: 'red', shape: 'ring', text };
}

/**
 * Runs a node by the rules for all nodes. If `create` throws, the node refuses to start:
 * it logs the error, shows it, and answers every message with it. `refused` also gets each message that goes to Catch.
 */
export function runNode(
  RED: Red,
  node: Node,
  create: (tools: NodeTools) => Behaviour,
  refused?: (msg: Message, error: HeraldError) => void,
): void {
  const closing = new AbortController();
  const entry: RunningNode = { node, status: {}, refused: 0 };
  runningNodes.set(node.id, entry);
  const show = throttledStatus(node, closing.signal);
  const status: NodeTools['status'] = (latest, problem) => {
    Object.assign(entry, { status: latest, problem });
    show(latest);
  };
  let markClosed!: () => void;
  const closed = new Promise<void>((resolve) => (markClosed = resolve));
  let behaviour: Behaviour;
  try {
    behaviour = create({ status, closing: closing.signal, closed });
  } catch (cause) {
    const error = asHeraldError(cause);
    node.error(error.message);
    status(errorStatus(RED, error), error);
    behaviour = { input: () => Promise.reject(error) };
  }

  node.on('input', (msg: NodeMessage, _send, done) => {
    const handling = async (): Promise<void> => behaviour.input(msg);
    handling().then(
      () => done(),
      (cause: unknown) => {
        const error = asHeraldError(cause);
        entry.refused++;
        // The Catch nodes may have closed already, and Node-RED then logs nothing. Interruptions are logged as a sum.
        if (closing.signal.aborted && error.code !== 'INTERRUPTED')
          node.error(RED._('herald.log.refusedWhileClosing', { reason: error.message }));
        done(error);
        refused?.(msg, error);
        followerOf(RED, (msg as Message).deliveryKey)
          ?.refused(error)
          .catch((failure: unknown) => node.error(messageOf(failure)));
      },
    );
  });
  node.on('close', (removed: boolean, done: () => void) => {
    closing.abort();
    // It does not count as deleted until the deploy has shown that it has no successor.
    afterDeploy(() => runningNodes.get(node.id) === entry && runningNodes.delete(node.id));
    Promise.resolve(behaviour.close?.(removed))
      .catch((error: unknown) => node.error(asHeraldError(error).message))
      .finally(markClosed)
      .finally(done);
  });
}

function throttledStatus(node: Node, closing: AbortSignal): NodeTools['status'] {
  let wanted: NodeStatus = {};
  let shown = '';
  let timer: NodeJS.Timeout | undefined;
  const show = (): void => {
    timer = undefined;
    const key = JSON.stringify(wanted);
    if (key === shown || closing.aborted) return;
    shown = key;
    timer = setTimeout(show, STATUS_INTERVAL);
    node.status(wanted);
  };
  closing.addEventListener('abort', () => clearTimeout(timer));
  return (status) => {
    wanted = status;
    if (!timer) show();
  };
}
