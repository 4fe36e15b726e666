#pragma once

#include "base/bytes.hpp"
#include "base/fixed_vector.hpp"

#include <cstring>

namespace dpgate::serial {

/// What one read brought.
struct Received {
    /// The characters that arrived intact.
    Bytes bytes;
    /// For each parity error, framing error or break: how many of `bytes` came before it.
    std::span<const std::uint16_t> damage;

    bool empty() const { return bytes.empty() && damage.empty(); }

    /// Calls `on_bytes(Bytes)` and `on_damage()` in the order of the line.
    template <typename OnBytes, typename OnDamage>
    void visit(OnBytes&& on_bytes, OnDamage&& on_damage) const {
        std::size_t done = 0;
        for (const std::size_t at : damage) {
            if (at > done) {
                on_bytes(bytes.subspan(done, at - done));
                done = at;
            }
            on_damage();
        }
        if (done < bytes.size()) {
            on_bytes(bytes.subspan(done));
        }
    }
};

/// Undoes PARMRK, under which a tty gives FF FF for FF, and FF 00 X for a damaged X (termios(3)).
/// A mark may be split across reads.
class MarkDecoder {
public:
    static constexpr std::size_t max_input = 1024;

    /// Decodes at most `max_input` bytes in place. The result lasts until the next call.
    Received decode(MutableBytes raw) {
        damage_.clear();
        std::uint8_t* kept = raw.data();
        const std::uint8_t* const end = kept + raw.size();
        for (const std::uint8_t* next = kept; next != end; ++next) {
            if (state_ == State::plain) {
                next = keep_until_mark(next, end, kept);
                if (next == end) {
                    break;
                }
                state_ = State::marked;
            } else if (state_ == State::damaged) {
                state_ = State::plain;
            } else if (*next == mark) {
                *kept++ = mark;
                state_ = State::plain;
            } else {
                // Reported before its last byte, so that no good byte can overtake the news.
                damage_.push_back(static_cast<std::uint16_t>(kept - raw.data()));
                state_ = State::damaged;
            }
        }
        return {Bytes{raw.data(), kept}, damage_};
    }

    void reset() { state_ = State::plain; }

private:
    enum class State : std::uint8_t { plain, marked, damaged };
    static constexpr std::uint8_t mark = 0xFF;

    /// Moves whole runs, since this lies between a request and its reply.
    static const std::uint8_t* keep_until_mark(const std::uint8_t* next, const std::uint8_t* end,
                                               std::uint8_t*& kept) {
        if (*next == mark) {
            return next;
        }
        const void* const found = std::memchr(next, mark, end - next);
        const auto* const stop = found != nullptr ? static_cast<const std::uint8_t*>(found) : end;
        if (kept != next) {
            std::memmove(kept, next, stop - next);
        }
        kept += stop - next;
        return stop;
    }

    State state_ = State::plain;
    FixedVector<std::uint16_t, max_input / 3 + 1> damage_;
};

} // namespace dpgate::serial
