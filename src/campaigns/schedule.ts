import { Cron } from 'croner';
import { messageOf } from '../errors';
import { invalidRequest } from '../rest/operation';
import { isoTime, MINUTE } from '../time';
import type { Rule, Schedule } from './schemas';

/** Later than this, a run counts as missed. */
const GRACE = 5 * MINUTE;

/** A time that the clocks skip runs when they have changed, and one that they repeat runs once. */
export function nextRun({ cron, timezone }: Schedule, after: number): string | null {
  try {
    // Croner would take it for a date.
    if (cron.includes(':')) throw new Error('write it like 30 9 * * mon');
    const next = new Cron(cron.replace(/\s+/g, ' '), { timezone: timezone ?? undefined }).nextRun(new Date(after));
    return next && isoTime(next.getTime());
  } catch (error) {
    throw invalidRequest(`schedule.cron: ${messageOf(error).replace(/^CronPattern: |\.$/g, '')}.`);
  }
}

/** The rule after its time has come. However many runs were missed, one at most is due. */
export function afterItsTime(rule: Rule, now: number): Rule | undefined {
  const { schedule, nextRunAt } = rule;
  if (!schedule || !nextRunAt || Date.parse(nextRunAt) > now) return undefined;
  const recent = nextRun(schedule, now - GRACE);
  const onTime = recent !== null && Date.parse(recent) <= now;
  return { ...rule, due: rule.due || onTime || schedule.missed === 'run', nextRunAt: nextRun(schedule, now) };
}
