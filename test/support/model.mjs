import { MockLanguageModelV3 } from 'ai/test';

const usage = { inputTokens: { total: 1 }, outputTokens: { total: 1 } };

/** The AI SDK's mock model, which makes these `[tool, input]` calls in turn, and then says "Done". */
export function modelCalling(calls) {
  let turn = 0;
  const model = new MockLanguageModelV3({
    async doGenerate() {
      const [toolName, input] = calls[turn++] ?? [];
      const part = toolName
        ? { type: 'tool-call', toolCallId: `call-${turn}`, toolName, input: JSON.stringify(input) }
        : { type: 'text', text: 'Done' };
      return { content: [part], finishReason: { unified: toolName ? 'tool-calls' : 'stop' }, usage, warnings: [] };
    },
  });
  /** What the model was told in answer to each call. */
  const answers = () =>
    model.doGenerateCalls.at(-1).prompt.flatMap(({ role, content }) => (role === 'tool' ? content[0].output : []));
  return { model, answers };
}
