import type { Follower } from '../../src/delivery/follower';
import type { Store } from '../../src/store/store';
import { type Clock, systemClock } from '../../src/time';
import type { Red } from './red';

interface Feature {
  follow(store: Store, clock: Clock, id: string): Follower;
}

/** By the first word of the keys that they make. Each loads when its first message comes by. */
const FEATURES = new Map<string, () => unknown>([
  ['herald-campaign', (): unknown => require('../../src/campaigns/follower')],
  ['herald-escalation', (): unknown => require('../../src/escalations/follower')],
]);

export function followerOf(RED: Red, key: unknown): Follower | undefined {
  const [, name = '', id = ''] = (typeof key === 'string' && /^(herald-\w+):([\w:-]{1,200})$/.exec(key)) || [];
  const feature = FEATURES.get(name)?.() as Feature | undefined;
  return feature?.follow((require('./store') as typeof import('./store')).storeOf(RED), systemClock, id);
}
