// The edits of one direction that are in flight. A long path has thousands, so no step walks through all of them.
#pragma once

#include <boost/intrusive/list.hpp>
#include <boost/intrusive/set.hpp>

#include "classifier/base/time.h"
#include "dataplane/memory/buffer.h"
#include "dataplane/tcp/state/segment.h"

namespace sosgate::tcp {

// Input bytes that were taken out of a stream, and the bytes that stand in their place. Either may be none.
// It lives until the receiver has acknowledged the new bytes, and delivering those is our job.
struct Splice : boost::intrusive::list_base_hook<>, boost::intrusive::set_base_hook<> {
  Seq out_end() const { return out_begin + bytes.size(); }
  bool is_all_sent() const { return sent == bytes.size(); }
  bool is_removal() const { return bytes.size() == 0; }
  bool keeps_length() const { return in_begin + bytes.size() == in_end; }

  Seq in_begin;
  Seq in_end;
  Seq out_begin;
  Seq timestamp;  // The sender's, with the input.
  size_t sent = 0;
  Time sent_at;  // For a removal, when its bytes would have been sent.
  std::optional<Dscp> dscp;
  Buffer bytes;
};

// In the order of the stream, which is the same in both numberings.
class Splices {
 public:
  using Tree = boost::intrusive::multiset<Splice>;

  bool empty() const { return tree_.empty(); }
  size_t size() const { return tree_.size(); }
  Tree::iterator begin() { return tree_.begin(); }
  Tree::iterator end() { return tree_.end(); }
  Splice& front() { return *tree_.begin(); }
  Splice& back() { return *tree_.rbegin(); }

  // The first of those for which this holds, which must be all from some place on. That place is usually the end.
  template <class Holds>
  Tree::iterator first_that(Holds holds) {
    return empty() || !holds(back())
               ? end()
               : tree_.upper_bound(Seq{}, [&](Seq /*unused*/, const Splice& each) { return holds(each); });
  }
  // The one before that, or null.
  template <class Holds>
  const Splice* last_before(Holds holds) {
    const auto found = first_that(holds);
    return found != begin() ? &*std::prev(found) : nullptr;
  }

  // Null if all have been sent.
  Splice* first_unsent() const { return first_unsent_; }
  // That one and all that follow it.
  size_t unsent() const { return unsent_; }
  bool keep_lengths() const { return changing_length_ == 0; }

  void push_back(Splice& splice) {
    tree_.push_back(splice);
    changing_length_ += splice.keeps_length() ? 0 : 1;
    first_unsent_ = unsent_++ == 0 ? &splice : first_unsent_;
    pass_sent();
  }
  void note_sent(Splice& splice, size_t size) {
    splice.sent = std::max(splice.sent, size);
    pass_sent();
  }
  // It must have been sent.
  void pop_front(Pool<Splice>& pool) {
    changing_length_ -= front().keeps_length() ? 0 : 1;
    tree_.erase_and_dispose(begin(), [&](Splice* splice) { pool.destroy(splice); });
  }
  void clear(Pool<Splice>& pool) {
    tree_.clear_and_dispose([&](Splice* splice) { pool.destroy(splice); });
    first_unsent_ = nullptr;
    unsent_ = changing_length_ = 0;
  }

 private:
  void pass_sent() {
    while (first_unsent_ != nullptr && first_unsent_->is_all_sent()) {
      first_unsent_ = --unsent_ != 0 ? &*std::next(tree_.iterator_to(*first_unsent_)) : nullptr;
    }
  }

  Tree tree_;
  Splice* first_unsent_ = nullptr;
  size_t unsent_ = 0;
  size_t changing_length_ = 0;
};

}  // namespace sosgate::tcp
