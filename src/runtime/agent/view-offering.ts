import type { CallOptions } from '../call';
import type { View } from '../governed/view';
import type { Offering } from './offering';

/** The catalog as one caller may use it. A model's word never counts as approval, whatever the view was opened with. */
export function offeringOfView(given: View, options: CallOptions = {}): Offering {
  const { catalog } = given;
  const view = catalog.view({ ...given.identity, operatorApprovals: true });
  return {
    host: catalog.host,
    services: () => catalog.services(),
    isVisible: (service, entry) => view.isVisible(service.id, entry),
    needsApproval: (service, entry) => view.decide(service.id, entry).reasonCode === 'approval_required',
    find: (id) => catalog.tool(id),
    call: (call) => view.call({ ...call, options: { ...options, ...call.options } }),
  };
}
