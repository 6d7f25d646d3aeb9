// The fields of a state file's entries. Numbers are little-endian, and a string or a list follows its size in one byte.
// One function lists a record's fields for both classes, so that the two cannot disagree.
#pragma once

#include <bit>
#include <optional>
#include <string>

#include "classifier/base/address.h"
#include "classifier/base/fixed_vector.h"
#include "classifier/base/time.h"
#include "classifier/policy/dialled.h"
#include "classifier/policy/place.h"

namespace sosgate {

static_assert(std::endian::native == std::endian::little);

class FieldWriter {
 public:
  explicit FieldWriter(std::string& bytes) : bytes_(bytes) {}

  template <class... Fields>
  void operator()(const Fields&... fields) {
    (put(fields), ...);
  }
  template <class T, size_t Capacity, class Each>
  void list(const FixedVector<T, Capacity>& items, Each each) {
    put(static_cast<uint8_t>(items.size()));
    std::ranges::for_each(items, each);
  }

 private:
  template <std::integral T>
  void put(T value) {
    bytes_.append(reinterpret_cast<const char*>(&value), sizeof value);
  }
  template <class Enum>
    requires std::is_enum_v<Enum>
  void put(Enum value) {
    put(static_cast<uint8_t>(value));
  }
  void put(std::string_view text) {
    put(static_cast<uint8_t>(text.size()));
    bytes_.append(text);
  }
  template <class Text>
    requires requires(Text text) { text.view(); }
  void put(const Text& text) {
    put(text.view());
  }
  void put(const Address& address) { bytes_.append(reinterpret_cast<const char*>(address.octets().data()), 16); }
  void put(Time time) { put(int64_t{time.time_since_epoch().count()}); }
  void put(const std::optional<Duration>& span) {
    (*this)(span.has_value(), int64_t{span.value_or(Duration{}).count()});
  }
  void put(Plmn plmn) { (*this)(plmn.mcc, static_cast<uint16_t>(plmn.mnc), static_cast<uint8_t>(plmn.mnc_digits)); }
  void put(Country country) { put(country.code()); }

  std::string& bytes_;
};

class FieldReader {
 public:
  explicit FieldReader(std::string_view bytes) : rest_(bytes) {}

  template <class... Fields>
  void operator()(Fields&... fields) {
    (get(fields), ...);
  }
  template <class T, size_t Capacity, class Each>
  void list(FixedVector<T, Capacity>& items, Each each) {
    for (auto left = next<uint8_t>(); left != 0; --left) {
      T item;
      each(item);
      require(items.push_back(item));
    }
  }

  std::string_view take(size_t size) {
    const std::string_view taken = before(rest_, size);
    require(taken.size() == size);
    rest_ = after(rest_, size);
    return taken;
  }
  template <class T>
  T next() {
    const std::string_view taken = take(sizeof(T));
    return is_valid_ ? load<T>(taken.data()) : T{};
  }

  void require(bool condition) { is_valid_ = is_valid_ && condition; }
  bool is_valid() const { return is_valid_; }

 private:
  std::string_view text() { return take(next<uint8_t>()); }

  template <std::integral T>
  void get(T& value) {
    value = next<T>();
  }
  void get(bool& value) { value = next<uint8_t>() != 0; }
  template <class Enum>
    requires std::is_enum_v<Enum>
  void get(Enum& value) {
    const auto index = next<uint8_t>();
    if constexpr (NamedEnum<Enum>) {
      require(index < count_of<Enum>);
    }
    value = static_cast<Enum>(index);
  }
  template <size_t Capacity>
  void get(FixedString<Capacity>& string) {
    string.assign(text());
  }
  void get(DialString& number) { number = DialString::parse(text()).value_or(DialString{}); }
  void get(ServiceUrn& urn) { urn = ServiceUrn::parse(text()).value_or(ServiceUrn{}); }
  void get(Address& address) { address = Address::from_v6(next<std::array<uint8_t, 16>>().data()); }
  void get(Time& time) { time = Time{Duration{next<int64_t>()}}; }
  void get(std::optional<Duration>& span) {
    const bool is_there = next<uint8_t>() != 0;
    const Duration value{next<int64_t>()};
    span = is_there ? std::optional{value} : std::nullopt;
  }
  void get(Plmn& plmn) { plmn = {next<uint16_t>(), next<uint16_t>(), next<uint8_t>()}; }
  void get(Country& country) { country = Country::parse(text()).value_or(Country{}); }

  std::string_view rest_;
  bool is_valid_ = true;
};

}  // namespace sosgate
