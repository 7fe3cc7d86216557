import type { Node, NodeAPI, NodeDef } from 'node-red';

export type Red = NodeAPI;
export type { Node };
export type Message = Record<string, unknown>;
/** A node's properties as its flow stores them. They can hold anything, so they pass through a schema. */
export type Properties = NodeDef & Record<string, unknown>;
export type Start = (RED: Red, node: Node, properties: Properties) => void;

export const asksToStop = ({ stop }: Message): boolean => stop === true || stop === 'true';
