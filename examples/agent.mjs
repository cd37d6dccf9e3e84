// Gives a model of the AI SDK three tools, through which it reaches a whole API.
import { generateText, stepCountIs } from 'ai';
import { open } from 'postern';
import { governedTools } from 'postern/ai/tools';

/** `model` is any of the SDK's, from whichever provider you use. */
export async function ask(model, prompt, server) {
  const tasks = await open({ spec: new URL('tasks.yaml', import.meta.url).href, server });
  const { text } = await generateText({ model, prompt, tools: governedTools(tasks), stopWhen: stepCountIs(10) });
  return text;
}
