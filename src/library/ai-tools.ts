// The entry `postern/ai/tools`: tools for the AI SDK.
import { type JSONSchema7, jsonSchema, type Schema } from 'ai';
import type * as Published from '../../types/ai-tools';
import { InvalidArguments } from '../catalog/arguments';
import { validate } from '../catalog/validate';
import { readLoneSchema } from '../openapi/read/schemas';
import { runSpecliTool, SPECLI_TOOL } from './specli/ai-tool';
import { SpecliClient } from './specli/client';

/** The SDK checks a model's input only if its schema comes with a way to. */
function checkedSchema<Input>(raw: object): Schema<Input> {
  const schema = readLoneSchema(raw);
  return jsonSchema<Input>(raw as JSONSchema7, {
    validate(value) {
      const violations = validate(value, schema, { schema: () => ({}) }, ['input']);
      if (violations.length > 0) return { success: false, error: new InvalidArguments(violations) };
      return { success: true, value: value as Input };
    },
  });
}

export const specliTool: typeof Published.specliTool = async (options) => {
  const client = await SpecliClient.open(options);
  return {
    description: SPECLI_TOOL.description,
    inputSchema: checkedSchema(SPECLI_TOOL.inputSchema),
    execute: (input, call) => runSpecliTool(client, input, call?.abortSignal),
  };
};

export const specli: typeof Published.specli = specliTool;
