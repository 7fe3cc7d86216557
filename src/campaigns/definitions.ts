import * as z from 'zod';
import { name } from '../rest/fields';
import { parseInput } from '../rest/operation';
import type { Campaigns } from './campaigns';
import { notFound } from './data/collections';
import { collectionFields, collectionName, ruleFields, templateFields } from './schemas';

const Definitions = z.strictObject({
  collections: z
    .array(collectionFields.extend({ name: collectionName }))
    .max(100)
    .default([]),
  templates: z.array(templateFields).max(500).default([]),
  rules: z
    .array(ruleFields.omit({ templateId: true }).extend({ template: name() }))
    .max(500)
    .default([]),
});

/** Creates what a flow brings along. What exists by that name is left alone, since people may have edited it. */
export async function define(campaigns: Campaigns, given: unknown): Promise<void> {
  const { catalogue } = campaigns;
  const { collections, templates, rules } = parseInput(Definitions, given);
  const idOf = (known: { id: string; name: string }[], wanted: string): string | undefined =>
    known.find((other) => other.name.toLowerCase() === wanted.toLowerCase())?.id;

  for (const collection of collections)
    await campaigns.collections.define(collection.name, (known) => known ?? collection);
  for (const template of templates)
    if (!idOf(await catalogue.templates(), template.name)) await campaigns.saveTemplate(template);
  for (const { template, ...rule } of rules) {
    const templateId = idOf(await catalogue.templates(), template);
    if (!templateId) throw notFound('template', template);
    if (!idOf(await catalogue.rules(), rule.name)) await campaigns.saveRule({ ...rule, templateId });
  }
}
