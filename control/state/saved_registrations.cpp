#include "control/state/saved_registrations.h"

#include <thread>

namespace sosgate {
namespace {

// The fields in the order of the file. To change it is to make a new version.
template <class Record, class Fields, class Name>
void each_field(Record& record, Fields& fields, Name name, int version) {
  fields(record.address, record.learnt, record.expires, record.sent_by);
  name(record.instance);
  std::ranges::for_each(record.users, name);
  fields(record.hop, record.emergency, record.knows_all_users);
  fields(record.location.plmn, record.location.country, record.location.access, record.location.source);
  fields(record.user, record.home_domain, record.path);
  if (version >= 2) {
    fields(record.contact.place, record.contact.user, record.wildcard_sizes, record.is_unconfirmed, record.is_behind);
  }
}

// Works out what version 1 did not store.
void migrate(Registration& registration) {
  registration.is_behind = true;  // It may have been, and can then be found either way.
  if (const Fingerprint whole = fingerprint(registration.user.view());
      is_same_name(registration.users[0], whole, true)) {
    registration.users[0] = whole;
  }
}

}  // namespace

void write_fields(const Registration& registration, FieldWriter& fields) {
  each_field(registration, fields, [&](Fingerprint name) { fields(name); }, registrations_format.version);
}

Registration read_registration(FieldReader& fields, int version) {
  Registration registration;
  const auto read_name = [&](Fingerprint& name) {
    name = version == 1 ? fields.next<ShortFingerprint>() : fields.next<Fingerprint>();
  };
  each_field(registration, fields, read_name, version);
  if (version == 1) {
    migrate(registration);
  }
  return registration;
}

Registration shifted(Registration registration, Duration offset) {
  registration.learnt += offset;
  registration.expires += static_cast<uint32_t>(std::chrono::round<std::chrono::seconds>(offset).count());
  return registration;
}

Presence SavedRegistrations::write(size_t slot, Time now, FieldWriter& fields) {
  const Lookup<Registration> found = table_.in_slot(slot, now);
  if (found.is_found()) {
    write_fields(shifted(found.value, engine_.clock_offset()), fields);
  }
  return found.presence;
}

SavedTable::Restored SavedRegistrations::restore(FieldReader& fields, int version) {
  const Time now = engine_.now();
  Registration registration = shifted(read_registration(fields, version), -engine_.clock_offset());
  // It is older than whatever this process learns, even if the clock was set back in between.
  registration.learnt = std::min(registration.learnt, started_);
  if (!fields.is_valid() || registration.expires <= to_seconds(now)) {
    return Restored::not_wanted;
  }
  Stored result = table_.restore(registration, now);
  // A worker that is held up will go on.
  for (int tries = 0; result == Stored::busy && tries < 100; ++tries) {
    std::this_thread::sleep_for(std::chrono::milliseconds{1});
    result = table_.restore(registration, now);
  }
  return result == Stored::yes ? Restored::yes : Restored::no_room;
}

}  // namespace sosgate
