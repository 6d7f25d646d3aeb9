#include "control/state/saved_calls.h"

#include "classifier/sessions/transactions.h"

namespace sosgate {
namespace {

// These list the fields in the order of the file. To change one, or the values of an enum, is to make a new version.
void verdict_fields(auto& verdict, auto& fields) {
  fields(verdict.emergency, verdict.action, verdict.detected_by, verdict.roaming, verdict.registration, verdict.list);
  fields(verdict.never_reject, verdict.keeps_number, verdict.had_prefix, verdict.doubt, verdict.unknown_labels);
  fields(verdict.location.plmn, verdict.location.country, verdict.location.access, verdict.location.source);
  fields(verdict.tracking_area.plmn, verdict.tracking_area.code);
  fields(verdict.number, verdict.rule, verdict.area, verdict.route, verdict.urn);
}

void details_fields(auto& details, auto& fields) {
  fields(details.is_anonymous, details.offers_text, details.has_ecall_data);
  fields(details.tracking_area.plmn, details.tracking_area.code);
  fields(details.list_entry.country, details.list_entry.line, details.list_entry.file);
  fields(details.callback, details.dialled, details.policy, details.cell, details.partner, details.instance,
         details.user_agent);
}

void record_fields(auto& record, auto& fields) {
  fields(record.id, record.started, record.waited, record.duration, record.redial_after, record.outcome);
  fields(record.conveyance, record.status, record.enforced, record.rang, record.has_gap, record.call_id, record.caller);
  verdict_fields(record.verdict, fields);
  details_fields(record.details, fields);
}

void marking_fields(auto& marking, auto& fields) {
  fields(marking.priority.dscp, marking.priority.resource_priority, marking.priority.trust_priority);
  fields(marking.request_uri, marking.ecscf_uri, marking.adds_ecscf, marking.removed_routes.bits, marking.route,
         marking.destination);
}

void call_fields(auto& call, auto& fields) {
  fields(call.key.call_id, call.key.caller, call.expires, call.hop, call.phase, call.is_invite, call.is_message);
  fields(call.is_trial, call.markings, call.has_unseen_response, call.has_unknown_branch, call.cseq, call.request_uri);
  fields(call.changed, call.user, call.instance, call.contact, call.failed_route);
  fields.list(call.branches, [&](auto& branch) {
    fields(branch.id, branch.cseq, branch.request_uri, branch.early_tag, branch.status, branch.state, branch.done);
    fields(branch.marking, branch.has_progress, branch.is_failure_replaced, branch.is_timed_out, branch.started);
  });
  fields.list(call.dialogs, [&](auto& dialog) { fields(dialog.callee_tag, dialog.is_ended); });
  fields(call.later_requests[0], call.later_requests[1], call.dialled, call.path);
  record_fields(call.record, fields);
  marking_fields(call.marking, fields);
  if (call.markings != 0) {
    marking_fields(call.earlier_marking, fields);
  }
}

// Onto a clock that is this far ahead.
void shift(Call& call, Duration offset) {
  call.expires += static_cast<uint32_t>(std::chrono::round<std::chrono::seconds>(offset).count());
  call.changed += offset;
  call.record.started += offset;
  for (Branch& branch : call.branches) {
    branch.started += offset;
  }
}

}  // namespace

void write_fields(const Call& call, FieldWriter& fields) { call_fields(call, fields); }

Call read_call(FieldReader& fields) {
  Call call;
  call_fields(call, fields);
  fields.require(call.hop < hop_hashes && call.branches.size() != 0);
  return call;
}

Presence SavedCalls::write(size_t slot, Time /*now*/, FieldWriter& fields) {
  Lookup<Call> found = table_.in_slot(slot);
  if (found.is_found()) {
    shift(found.value, engine_.clock_offset());
    write_fields(found.value, fields);
  }
  return found.presence;
}

SavedTable::Restored SavedCalls::restore(FieldReader& fields, int /*version*/) {
  const uint32_t now = to_seconds(engine_.now());
  Call call = read_call(fields);
  shift(call, -engine_.clock_offset());
  if (!fields.is_valid() || (call.expires <= now && !call.is_to_be_reported())) {
    return Restored::not_wanted;
  }
  note_gap(call);
  call.expires = std::max(call.expires, now + 1);  // A worker will end it.
  // The newer of two files is read first.
  Calls::Insertion insertion = table_.insert_or_update(call, now, [](Call& /*newer*/) {});
  if (insertion.earlier != Presence::absent) {
    return Restored::not_wanted;
  }
  Call* const left_out = !insertion.is_inserted ? &call : insertion.evicted ? &*insertion.evicted : nullptr;
  if (left_out != nullptr && left_out->is_to_be_reported()) {
    give_up(*left_out, Outcome::unknown);
    shift(*left_out, engine_.clock_offset());
    observer_.call_ended(left_out->record);
  }
  return left_out != nullptr ? Restored::no_room : call.is_to_be_reported() ? Restored::yes : Restored::not_wanted;
}

}  // namespace sosgate
