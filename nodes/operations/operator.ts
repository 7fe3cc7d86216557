import { type Context, operatorOperations } from '../../src/operations/operations';
import type { NodeState } from '../../src/operations/overview';
import { Repairs } from '../../src/operations/repairs';
import { Api } from '../../src/rest/api';
import { systemClock } from '../../src/time';
import { pageApi } from '../shared/editor-handlers';
import { followerOf } from '../shared/followers';
import { runningNodes } from '../shared/lifecycle';
import type { Red } from '../shared/red';
import { storeOf } from '../shared/store';

export const runningStates = (): NodeState[] =>
  [...runningNodes.values()].map(({ node: { id, type, name }, channel, refused, status: { fill, text }, problem }) => ({
    id,
    type,
    name,
    channel,
    fill,
    text,
    refused,
    problem: problem?.message,
  }));

/** What the sidebar and the outbox node both work through. */
export function operatorApi(RED: Red): Api<Context> {
  const [store, clock] = [storeOf(RED), systemClock];
  const repairs = new Repairs(store, clock, (key) => followerOf(RED, key));
  return new Api(operatorOperations, { store, clock, repairs, running: runningStates });
}

export const handle = pageApi(operatorApi);
