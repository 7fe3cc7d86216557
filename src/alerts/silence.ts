import type { Severity } from '../api/types';
import { Shelf } from '../store/shelf';
import type { Store } from '../store/store';

export const SILENCES_TOPIC = 'silences';

/** It covers the rules that fit all that it names. */
export interface Silence {
  id: string;
  /** The id of an alert node. */
  node?: string;
  rule?: string;
  severity?: Severity;
  until: string;
  reason?: string;
}

export const silenceShelf = new Shelf<Silence>('silences');

export async function listSilences(store: Store, now: number): Promise<Silence[]> {
  return (await store.read((db) => silenceShelf.all(db))).filter(({ until }) => Date.parse(until) > now);
}

export function silencedUntil(
  silences: Silence[],
  { name, severity: level }: { name: string; severity: Severity },
): number {
  const covering = silences.filter(
    ({ rule, severity }) => (!rule || rule.toLowerCase() === name.toLowerCase()) && (!severity || severity === level),
  );
  return Math.max(0, ...covering.map(({ until }) => Date.parse(until)));
}
