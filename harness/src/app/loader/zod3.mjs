// zod 3.
import * as parts from './parts.mjs';

/** @typedef {import('./parts.mjs').Schema} Schema */
/** @typedef {import('./parts.mjs').Walk} Walk */

/** @param {any} validator @param {Walk} walk @returns {Schema} */
export function fromZod3({ _def: def }, walk) {
  const schema = unchecked(def, walk);
  for (const check of def.checks ?? []) addCheck(schema, check);
  const size = (/** @type {string} */ end) => (def.exactLength ?? def[`${end}Length`] ?? def[`${end}Size`])?.value;
  parts.limitSize(schema, size('min'), size('max'));
  return def.typeName === 'ZodDate' && def.coerce && walk.side === 'input' ? parts.coercedDate(schema) : schema;
}

/** @param {any} def @param {Walk} walk @returns {Schema} */
function unchecked(def, walk) {
  const { convert } = walk;
  const isInput = walk.side === 'input';
  const type = def.typeName.slice('Zod'.length).toLowerCase();
  switch (type) {
    case 'string': case 'number': case 'boolean': case 'null':
      return { type };
    case 'date': case 'bigint': case 'undefined': case 'nan':
      return type === 'bigint' && def.coerce && isInput ? { type: 'integer' } : parts.rich(type);
    case 'void':
      return parts.rich('undefined');
    case 'never':
      return { enum: [] };
    case 'literal':
      return parts.constants([def.value]);
    case 'enum':
      return parts.constants(def.values);
    case 'nativeenum':
      return parts.constants(parts.enumValues(def.values));
    case 'object': {
      const others = def.unknownKeys === 'passthrough' ? {} : undefined;
      return parts.object(def.shape(), walk, def.catchall._def.typeName === 'ZodNever' ? others : convert(def.catchall));
    }
    case 'array':
      return { type: 'array', items: convert(def.type) };
    case 'tuple':
      return parts.tuple(def.items.map(convert), def.rest ? convert(def.rest) : undefined);
    case 'record':
      return parts.record(convert(def.keyType), convert(def.valueType));
    case 'set':
      return parts.rich('set', { items: convert(def.valueType) });
    case 'map':
      return parts.map(convert(def.keyType), convert(def.valueType));
    case 'union': case 'discriminatedunion':
      return { anyOf: [...def.options.values()].map(convert) };
    case 'intersection':
      return { allOf: [convert(def.left), convert(def.right)] };
    case 'optional': case 'default':
      return parts.optional(convert(def.innerType));
    case 'nullable':
      return parts.nullable(convert(def.innerType));
    case 'catch':
      return isInput ? parts.optional(convert(def.innerType)) : {};
    case 'readonly': case 'branded':
      return parts.same(convert(def.innerType ?? def.type));
    case 'lazy':
      return parts.same(convert(def.getter()));
    case 'effects':
      walk.noteCode(def.effect.transform);
      return isInput || def.effect.type !== 'transform' ? parts.same(convert(def.schema)) : {};
    case 'pipeline':
      if (isInput && def.in._def.typeName === def.out._def.typeName) return { allOf: [convert(def.in), convert(def.out)] };
      return parts.same(convert(isInput ? def.in : def.out));
    default:
      return {};
  }
}

/** @param {Schema} schema @param {any} check */
function addCheck(schema, { kind, value, inclusive = true, regex, version }) {
  switch (kind) {
    case 'min': case 'max':
      if (schema.type !== 'string') return parts.limitValue(schema, kind, value, inclusive);
      return parts.limitSize(schema, kind === 'min' ? value : undefined, kind === 'max' ? value : undefined);
    case 'length':
      return parts.limitSize(schema, value, value);
    case 'int':
      return void (schema.type = 'integer');
    case 'multipleOf':
      return void (schema.multipleOf = Number(value));
    case 'regex':
      return parts.addPattern(schema, regex);
    case 'startsWith': case 'endsWith': case 'includes':
      return parts.addText(schema, kind === 'includes' ? 'inside' : kind === 'endsWith' ? 'end' : 'start', value);
    case 'ip': case 'cidr':
      return parts.addFormat(schema, kind + (version ?? 'v4'));
    case 'trim': case 'toLowerCase': case 'toUpperCase': case 'finite':
      return undefined;
    default:
      return parts.addFormat(schema, kind);
  }
}
