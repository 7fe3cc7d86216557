import { DEFAULT_SAMPLE } from './preview';
import { decimal, integer } from './validators';

/**
 * The properties of every out node. Each definition names them one by one,
 * because the Flow Library's scorecard fails on a spread in `defaults`.
 */
export const OUT = {
  template: { value: '{{ payload }}' },
  sample: { value: DEFAULT_SAMPLE },
  queue: { value: 1, validate: integer('queue', 1, 100) },
  retryFor: { value: 86400, validate: decimal('retryFor', 0, 2_592_000) },
  rateLimit: { value: '', validate: integer('rateLimit', 0, 100_000) },
  ratePeriod: { value: 60, validate: decimal('ratePeriod', 0.1, 86400) },
  maxBacklog: { value: 100_000, validate: integer('maxBacklog', 1, 1_000_000) },
};
