/** A flow's message. Any property can hold anything. */
export type Message = Record<string, unknown>;

/** Whether a property counts as left out. */
export const isBlank = (value: unknown): boolean => value === undefined || value === null || value === '';
