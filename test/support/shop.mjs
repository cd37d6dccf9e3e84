// A small API for the tests of programs, skills, completion and the library.
import fs from 'node:fs';
import path from 'node:path';
import { specWith } from './cli.mjs';

const json = (schema) => ({ content: { 'application/json': { schema } } });
const text = { type: 'string' };

export function shopSpec(url, rest) {
  const lampId = { name: 'lampId', in: 'path', required: true, schema: text };
  const paths = {
    '/lamps': {
      get: {
        operationId: 'listLamps',
        tags: ['lamps'],
        summary: 'List the lamps in stock',
        parameters: [
          { name: 'page_size', in: 'query', description: 'How many', schema: { type: 'integer', maximum: 50 } },
          { name: 'colour', in: 'query', schema: { ...text, enum: ['red', 'green', 'sea green'] } },
          { name: 'tag', in: 'query', schema: { type: 'array', items: { ...text, enum: ['desk', 'floor'] } } },
        ],
      },
      post: {
        operationId: 'createLamp',
        tags: ['lamps'],
        summary: 'Add a lamp to the stock',
        requestBody: { required: true, ...json({ $ref: '#/components/schemas/Lamp' }) },
      },
    },
    '/lamps/{lampId}': {
      get: { operationId: 'getLamp', tags: ['lamps'], summary: 'Show one lamp', parameters: [lampId] },
      delete: { operationId: 'deleteLamp', tags: ['lamps'], summary: 'Throw a lamp away', parameters: [lampId] },
    },
    '/lamps/{lampId}/bulbs': { get: { operationId: 'getLampBulbs', tags: ['lamps'], parameters: [lampId] } },
    '/orders/{state}': {
      get: {
        operationId: 'listOrders',
        tags: ['orders'],
        summary: 'List purchases',
        parameters: [{ name: 'state', in: 'path', required: true, schema: { ...text, enum: ['open', 'paid'] } }],
      },
    },
  };
  const properties = {
    name: text,
    wattCount: { type: 'integer' },
    maker: { type: 'object', properties: { zipCode: text } },
  };
  return specWith(paths, url, {
    info: { title: 'Lamp Shop', version: '2' },
    ...rest,
    components: { schemas: { Lamp: { type: 'object', required: ['name'], properties } }, ...rest?.components },
  });
}

export const BEARER = {
  security: [{ shopAuth: [] }],
  components: { securitySchemes: { shopAuth: { type: 'http', scheme: 'bearer' } } },
};

/** Files for a profile named `shop`, in a sandbox whose POSTERN_HOME is `home`. */
export function shopProfile(url, settings, spec = shopSpec(url)) {
  return {
    'shop.json': spec,
    'home/config/profiles/shop.json': { name: 'shop', spec: 'shop.json', base_url: url, ...settings },
  };
}

/** A `.cli.json` with the shop as the service `store`, aliased `shop`. */
export function shopProject(url, rest) {
  const config = {
    cli: '1.0.0',
    mode: { default: 'discover' },
    sources: { shopSource: { type: 'openapi', uri: './shop.json' } },
    services: { store: { source: 'shopSource', alias: 'shop' } },
    ...rest,
  };
  return { 'shop.json': shopSpec(url), '.cli.json': config };
}

/** Puts scripts on a sandbox's PATH under these names, as an install would. */
export function putOnPath(box, programs) {
  const folder = path.join(box.home, 'bin');
  fs.mkdirSync(folder, { recursive: true });
  for (const [name, file] of Object.entries(programs))
    fs.symlinkSync(path.resolve(box.dir, file), path.join(folder, name));
  box.env.PATH = `${folder}${path.delimiter}${box.env.PATH}`;
}
