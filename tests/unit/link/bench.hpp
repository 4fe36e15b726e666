#pragma once

#include "link/master.hpp"

#include <fcntl.h>
#include <gtest/gtest.h>

#include <deque>
#include <functional>
#include <sstream>

namespace dpgate::link::test {

using namespace std::chrono_literals;
using drive::LinkCounter;
using drive::Transaction;
using Data = std::vector<std::uint8_t>;

inline Data bytes(const std::string& text) {
    Data data;
    std::istringstream in{text};
    for (unsigned byte = 0; in >> std::hex >> byte;) {
        data.push_back(static_cast<std::uint8_t>(byte));
    }
    return data;
}

/// "1770", "0065 0000 tripped", "refused 21", "no_reply"
inline std::string text(const drive::LinkResult& result) {
    std::string out;
    if (result) {
        for (const std::uint16_t value : result->values) {
            out +=
                (out.empty() ? "" : " ") + hex(Data{high_byte(value)}) + hex(Data{low_byte(value)});
        }
        out = out.empty() ? "done" : out;
    } else {
        const std::array<std::string, 5> kinds{"refused " + hex(Data{result.error().code}),
                                               "no_reply", "unconfirmed", "not_sent", "port_lost"};
        out = kinds.at(std::to_underlying(result.error().kind));
    }
    return out + ((result ? result->tripped : result.error().tripped) ? " tripped" : "");
}

inline Transaction read_of(drive::Unit unit, drive::Address address, std::uint8_t count = 1) {
    return {.unit = unit, .address = address, .count = count};
}

inline Transaction write(Transaction::Kind kind, drive::Unit unit, drive::Address address,
                         drive::Registers values) {
    return {.kind = kind, .unit = unit, .address = address, .values = values};
}

/// A line in virtual time. Requests go through a pipe, because libmodbus writes to a descriptor.
class VirtualWire final : public Wire {
public:
    VirtualWire() {
        std::array<int, 2> ends{};
        EXPECT_EQ(::pipe2(ends.data(), O_NONBLOCK), 0);
        far_.reset(ends[0]);
        near_.reset(ends[1]);
    }

    serial::Settings format{.baud = 38400};
    bool echoes = false;
    std::function<void(const Data&)> on_request;
    std::vector<std::string> sent;
    Instant time;
    Instant request_start;
    Instant request_end;

    /// The last byte arrives `delay` after the end of the latest request. No bytes: a parity error.
    void deliver(Duration delay, const Data& data) { arrivals_.emplace(request_end + delay, data); }

    Instant now() override {
        take_request();
        return time;
    }
    const serial::Settings& settings() const override { return format; }
    int fd() const override { return near_.get(); }

    bool wait(Instant deadline) override {
        take_request();
        const Instant next = arrivals_.empty() ? never : arrivals_.begin()->first;
        time = std::max(time, std::min(next, deadline));
        return next <= time;
    }

    std::expected<serial::Received, serial::Lost> read() override {
        static constexpr std::array<std::uint16_t, 1> at_start{};
        arrived_ = arrivals_.extract(arrivals_.begin()).mapped();
        return serial::Received{arrived_, std::span{at_start}.first(arrived_.empty() ? 1 : 0)};
    }

    std::expected<std::size_t, serial::Lost> write(Bytes data) override {
        return ::write(fd(), data.data(), data.size());
    }
    void discard_output() override {}

private:
    void take_request() {
        Data request(Frame::capacity());
        const ssize_t size = ::read(far_.get(), request.data(), request.size());
        if (size > 0) {
            request.resize(size);
            request_start = time;
            request_end = time + format.time_of(request.size());
            sent.push_back(hex(request));
            if (echoes) {
                deliver({}, request);
            }
            on_request(request);
        }
    }

    Fd near_;
    Fd far_;
    std::multimap<Instant, Data> arrivals_;
    Data arrived_;
};

/// A link whose peer gives scripted replies, 10 ms after each request.
struct Bench {
    explicit Bench(std::unique_ptr<Protocol> protocol, const Options& options = {})
        : master{wire, std::move(protocol), options} {
        wire.on_request = [this](const Data&) {
            if (!script.empty()) {
                if (!script.front().empty()) {
                    wire.deliver(10ms, bytes(script.front()));
                }
                script.pop_front();
            }
        };
    }

    /// One reply for each request that the transaction takes; "" is silence.
    std::string run(const Transaction& transaction, std::deque<std::string> replies = {}) {
        script = std::move(replies);
        master.settle();
        wire.sent.clear();
        const Instant start = wire.time;
        const auto result = master.transact(transaction);
        took = wire.time - start;
        return text(result);
    }

    std::uint64_t count(LinkCounter counter, drive::Unit unit = 1) const {
        return master.counters(unit)[counter];
    }

    VirtualWire wire;
    Master master;
    std::deque<std::string> script;
    Duration took{};
};

using Sent = std::vector<std::string>;

} // namespace dpgate::link::test
