import { asHeraldError, HeraldError } from '../../src/errors';
import { JobQueue } from '../../src/jobs';
import type { Message } from '../../src/message';
import { integer, readSettings } from '../../src/settings';
import { type Behaviour, errorStatus, type NodeTools } from './lifecycle';
import { asksToStop, type Node, type Properties, type Red } from './red';

const SETTINGS = { queue: integer(1, 1, 100), maxBacklog: integer(10_000, 1, 1_000_000) };
const STOPPED = new Error('msg.stop');

/** Called as a message arrives. Gives its work, which gives the function that emits the result. */
export type Prepare = (msg: Message) => (signal: AbortSignal) => Promise<() => void>;

/** What function nodes with slow work share: the queue, its status and msg.stop. */
export function createJobNode(
  RED: Red,
  node: Node,
  properties: Properties,
  tools: NodeTools,
  prepare: Prepare,
): Behaviour {
  const { queue: allowed, maxBacklog } = readSettings(SETTINGS, properties);
  let failure: HeraldError | undefined;
  const showStatus = (waiting: number, running: number): void => {
    const fill = failure ? 'red' : waiting + running > 0 ? 'blue' : 'green';
    // Any other failure is one message's, and may not recur.
    const lasting = failure?.code === 'SOFTWARE_MISSING' ? `: ${errorStatus(RED, failure).text}` : '';
    tools.status({ fill, shape: failure ? 'ring' : 'dot', text: `${waiting} (${running}/${allowed})${lasting}` });
  };
  const queue = new JobQueue(allowed, maxBacklog, showStatus);
  showStatus(0, 0);

  return {
    async input(msg) {
      if (asksToStop(msg)) return node.log(RED._('herald.log.cancelled', { total: await queue.cancel(STOPPED) }));
      let work: ReturnType<Prepare>;
      try {
        work = prepare(msg);
      } catch (error) {
        // It fails in its turn, as any other job does.
        work = () => Promise.reject(asHeraldError(error));
      }
      try {
        const emit = await queue.run((signal) =>
          work(signal).then(
            (result) => ((failure = undefined), result),
            (error: unknown) => {
              failure = signal.aborted ? undefined : asHeraldError(error);
              throw error;
            },
          ),
        );
        emit();
      } catch (error) {
        if (error !== STOPPED) throw error;
      }
    },
    async close() {
      const total = await queue.cancel(new HeraldError('INTERRUPTED', 'The node was stopped before it had finished.'));
      // The Catch nodes may have closed already.
      if (total > 0) node.warn(RED._('herald.log.interrupted', { total }));
    },
  };
}
