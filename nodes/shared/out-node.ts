import type { NodeStatus } from 'node-red';
import { createRenderer, type Sender } from '../../src/channels/sender';
import { Outbox } from '../../src/delivery/outbox';
import type { QueueOptions, QueueState } from '../../src/delivery/queue';
import { HeraldError } from '../../src/errors';
import type { Message } from '../../src/message';
import { ProblemNotice } from '../../src/problem-notice';
import { DAY, SECOND, systemClock } from '../../src/time';
import { followerOf } from './followers';
import { createHandover } from './handover';
import { type Behaviour, errorStatus, type NodeTools, runningNodes } from './lifecycle';
import { asksToStop, type Node, type Properties, type Red } from './red';
import { choice, decimal, flag, integer, readSettings, verbatim } from '../../src/settings';
import { storeOf } from './store';
import { surroundingsOf } from './surroundings';

const MAX_KEY_CHARACTERS = 500;

const SETTINGS = {
  template: verbatim(),
  allowMsgTemplate: flag(true),
  allowFiles: flag(false),
  allowUrls: flag(false),
  queue: integer(1, 1, 100),
  retryFor: decimal(DAY / SECOND, 0, (30 * DAY) / SECOND),
  rateLimit: integer(0, 0, 100_000),
  ratePeriod: decimal(60, 0.1, DAY / SECOND),
  maxBacklog: integer(100_000, 1, 1_000_000),
};

/** What one kind of out node adds to the common behaviour. */
export interface OutNode<Content> extends Sender<Content> {
  /** The last word of the status. */
  mode: string;
  standsBy?: QueueOptions['standsBy'];
  /** The state of a connection that is not ready, which the status then shows. */
  unready?(): Required<Pick<NodeStatus, 'fill' | 'text'>> | undefined;
}

export interface OutBehaviour extends Required<Behaviour> {
  /** Tries again at once, because what stopped the sending is gone. */
  resume: () => void;
  /** Shows a change in `unready`, and tells the flow of failures that the provider reported late. */
  refresh: () => void;
}

/** All that "every out node" does: templates, the outbox, msg.stop, the output, Catch and status. */
export function createOutNode<Content>(
  RED: Red,
  node: Node,
  properties: Properties,
  tools: NodeTools,
  kind: OutNode<Content>,
): OutBehaviour {
  const settings = readSettings({ ...SETTINGS, onUnknown: choice([kind.onUnknown, 'resend', 'hold']) }, properties);
  const render = createRenderer(kind, settings.template, settings.allowMsgTemplate);
  const surroundings = surroundingsOf(RED, node);
  const store = storeOf(RED);

  const rules = { allowFiles: settings.allowFiles, allowUrls: settings.allowUrls, signal: tools.closing };

  let state: QueueState | undefined;
  const showStatus = (): void => state && tools.status(queueStatus(RED, state, settings.queue, kind), state.obstacle);
  const obstacles = new ProblemNotice((problem) => node[isStoreError(problem) ? 'error' : 'warn'](problem.message));
  const troubles = new ProblemNotice((problem) => node.error(problem.message));

  const outbox = new Outbox<Content>({
    name: node.id,
    store,
    clock: systemClock,
    channel: kind.channel,
    handover: createHandover(store),
    followerOf: (key) => followerOf(RED, key),
    standsBy: kind.standsBy,
    concurrency: settings.queue,
    maxBacklog: settings.maxBacklog,
    rate: settings.rateLimit > 0 ? { count: settings.rateLimit, periodMs: settings.ratePeriod * SECOND } : undefined,
    retryForMs: settings.retryFor * SECOND,
    onUnknown: settings.onUnknown,
    report({ delivery, error }, stored) {
      const msg = { ...stored, delivery };
      troubles.clear();
      // Catch takes a copy, so the error goes first and the output may then have the original.
      if (error) node.error(error, msg);
      if (delivery.status === 'sent' || delivery.status === 'partial') node.send(msg);
    },
    changed(latest) {
      state = latest;
      obstacles.note(state.obstacle);
      showStatus();
    },
    trouble: (error) => troubles.note(error, error.code === state?.obstacle?.code),
  });
  outbox.start();
  Object.assign(runningNodes.get(node.id) ?? {}, { channel: kind.channel.name });

  return {
    async input(msg) {
      if (asksToStop(msg)) return node.log(RED._('herald.log.cancelled', { total: await outbox.cancel() }));
      const key = deliveryKeyOf(msg);
      const drafting = kind.compose(msg, render(msg, surroundings), rules);
      const duplicate = await outbox.accept(drafting, msg, key);
      if (duplicate) node.send(Object.assign(msg, { delivery: duplicate }));
    },
    async close(removed) {
      const left = await outbox.close();
      if (removed && left > 0) node.warn(RED._('herald.log.leftBehind', { total: left }));
    },
    resume: () => outbox.resume(),
    refresh() {
      showStatus();
      outbox.lookAgain();
    },
  };
}

const isStoreError = (error: HeraldError): boolean => error.code.startsWith('STORE_');

function queueStatus(RED: Red, state: QueueState, allowed: number, kind: OutNode<unknown>): NodeStatus {
  const { waiting, sending, obstacle } = state;
  const text = `${waiting} (${sending}/${allowed}) ${kind.mode}`;
  const blocked = obstacle && {
    ...errorStatus(RED, obstacle),
    ...(!isStoreError(obstacle) && { fill: 'yellow' as const }),
  };
  const problem = obstacle && isStoreError(obstacle) ? blocked : (kind.unready?.() ?? blocked);
  if (problem) return { fill: problem.fill, shape: 'ring', text: `${text}: ${problem.text}` };
  return { fill: waiting + sending > 0 ? 'blue' : 'green', shape: 'dot', text };
}

function deliveryKeyOf({ deliveryKey }: Message): string | undefined {
  if (deliveryKey === undefined || deliveryKey === null || deliveryKey === '') return undefined;
  const key = typeof deliveryKey === 'number' || typeof deliveryKey === 'bigint' ? String(deliveryKey) : deliveryKey;
  if (typeof key === 'string' && key.length <= MAX_KEY_CHARACTERS && !key.includes('\0')) return key;
  throw new HeraldError(
    'MESSAGE_INVALID',
    `msg.deliveryKey must be a number, or text of ${MAX_KEY_CHARACTERS} characters at most without NUL.`,
  );
}
