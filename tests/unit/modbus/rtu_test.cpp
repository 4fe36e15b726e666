#include "modbus/rtu.hpp"
#include "tests/unit/link/bench.hpp"

namespace dpgate::link::test {
namespace {

using enum Transaction::Kind;

// From the Toshiba VF-S15 communication manual, pp. 26 and 31.
const Transaction frequency = read_of(1, 0xFD00);
constexpr const char* frequency_reply = "01 03 02 17 70 B6 50";
const Transaction reference = write(write_single, 1, 0xFA01, {0x1770});
constexpr const char* reference_frame = "01 06 FA 01 17 70 E6 C6";
// From the Yaskawa V1000 technical manual, p. 446.
const Transaction loop = write(loopback, 1, 0, {0xA537});
constexpr const char* loop_frame = "01 08 00 00 A5 37 DA 8D";

struct Modbus : testing::Test, Bench {
    Modbus() : Bench{modbus::make_protocol()} {}
};

TEST_F(Modbus, ExchangesTheManualsFrames) {
    EXPECT_EQ(run(read_of(2, 0x20, 4), {"02 03 08 00 65 00 00 00 00 01 F4 AF 82"}),
              "0065 0000 0000 01F4");
    EXPECT_EQ(wire.sent, Sent{"02 03 00 20 00 04 45 F0"});
    EXPECT_EQ(run(write(write_block, 1, 1, {1, 0x1770}), {"01 10 00 01 00 02 10 08"}), "done");
    EXPECT_EQ(wire.sent, Sent{"01 10 00 01 00 02 04 00 01 17 70 6D B7"});
    EXPECT_EQ(run(reference, {reference_frame}), "done");
    EXPECT_EQ(wire.sent, Sent{reference_frame});
    EXPECT_EQ(run(loop, {loop_frame}), "A537");
    EXPECT_EQ(wire.sent, Sent{loop_frame});
}

TEST_F(Modbus, KeepsExceptionCodes) {
    EXPECT_EQ(run(read_of(1, 0xFD00, 2), {"01 83 03 01 31"}), "refused 03");
    EXPECT_EQ(run(reference, {"01 86 02 C3 A1"}), "refused 02");
    EXPECT_EQ(run(write(write_block, 1, 1, {1}), {"01 90 21 8C 18"}), "refused 21");
    EXPECT_EQ(run(loop, {"01 89 01 86 50"}), "refused 01");
    EXPECT_EQ(count(LinkCounter::exceptions), 4);
}

TEST_F(Modbus, RefusesWhatItCannotSayWithoutSending) {
    EXPECT_EQ(run(write(write_ram, 1, 9, {1})), "refused 01");
    EXPECT_EQ(run(read_of(0, 9)), "refused 01");
    EXPECT_EQ(run(read_of(248, 9)), "refused 01");
    EXPECT_EQ(run(read_of(1, 9, 0)), "refused 03");
    EXPECT_EQ(run(read_of(1, 9, 17)), "refused 03");
    EXPECT_EQ(run(write(write_single, 1, 9, {1, 2})), "refused 03");
    EXPECT_EQ(wire.request_end, Instant{});
}

TEST_F(Modbus, StrayBytesAroundAReplyAreCounted) {
    EXPECT_EQ(run(read_of(1, 0x100), {"00 01 03 02 6D 60 94 FC"}), "6D60");
    EXPECT_EQ(run(frequency, {"FF 01 03 02 17 70 B6 50 FF"}), "1770");
    EXPECT_EQ(run(read_of(4, 0), {"00 04 83 02 D0 F0 00"}), "refused 02");
    EXPECT_EQ(count(LinkCounter::stray_bytes), 3);
    EXPECT_EQ(count(LinkCounter::stray_bytes, 4), 2);
    EXPECT_EQ(count(LinkCounter::noise), 0);
}

TEST_F(Modbus, NoiseBeforeAReplyIsCounted) {
    EXPECT_EQ(run(frequency, {"55 AA 01 03 02 17 70 B6 50"}), "1770");
    EXPECT_EQ(count(LinkCounter::noise), 2);
}

TEST_F(Modbus, FindsAReplyBehindNoiseThatLooksLikeALongFrame) {
    EXPECT_EQ(run(frequency, {"07 03 20 01 03 02 17 70 B6 50"}), "1770");
}

TEST_F(Modbus, BadCrcGivesNoValue) {
    EXPECT_EQ(run(frequency, {"01 03 02 17 71 B6 50"}), "no_reply");
    EXPECT_EQ(count(LinkCounter::bad_checksums), 1);
    EXPECT_EQ(count(LinkCounter::noise), 0);
}

TEST_F(Modbus, CutOrMisfittingRepliesAreMalformed) {
    EXPECT_EQ(run(frequency, {"01 03 02 17"}), "no_reply");
    EXPECT_EQ(run(read_of(1, 0, 4), {reference_frame}), "no_reply");
    EXPECT_EQ(count(LinkCounter::malformed_replies), 2);
}

TEST_F(Modbus, AFrameDoesNotSpanAParityError) {
    wire.on_request = [&](const Data&) {
        wire.deliver(5ms, bytes("01 03 02"));
        wire.deliver(6ms, {});
        wire.deliver(7ms, bytes("17 70 B6 50"));
    };
    EXPECT_EQ(run(frequency), "no_reply");
    EXPECT_GE(count(LinkCounter::noise), 1);
}

TEST_F(Modbus, AnotherUnitsReplyIsPassedOver) {
    EXPECT_EQ(run(read_of(2, 0x20, 4)), "no_reply");
    EXPECT_EQ(run(frequency, {"02 83 03 F1 31 01 03 02 17 70 B6 50"}), "1770");
    EXPECT_EQ(count(LinkCounter::foreign_replies), 1);
    EXPECT_EQ(count(LinkCounter::late_replies, 2), 1);
}

TEST_F(Modbus, JoinsAFrameThatAnAdapterSplitsEvenAtTheTimeout) {
    for (const Duration delay : {5ms, 100ms}) {
        wire.on_request = [&](const Data&) {
            wire.deliver(delay, bytes("01 03 02 17"));
            wire.deliver(delay + 16ms, bytes("70 B6 50"));
        };
        EXPECT_EQ(run(frequency), "1770");
    }
    EXPECT_EQ(count(LinkCounter::split_frames), 2);
}

TEST_F(Modbus, AFrameAtLineSpeedIsNotSplit) {
    wire.on_request = [&](const Data&) {
        std::size_t index = 0;
        for (const std::uint8_t byte : bytes(frequency_reply)) {
            wire.deliver(5ms + wire.format.time_of(++index), {byte});
        }
    };
    EXPECT_EQ(run(frequency), "1770");
    EXPECT_EQ(count(LinkCounter::split_frames), 0);
}

TEST(ModbusEcho, WithNoDriveIsNoReply) {
    for (const Transaction& transaction : {reference, loop, frequency}) {
        for (const Echo stated : {Echo::unknown, Echo::yes}) {
            Bench bench{modbus::make_protocol(), {.echo = stated}};
            bench.wire.echoes = true;
            EXPECT_EQ(bench.run(transaction), "no_reply");
            EXPECT_GE(bench.count(LinkCounter::echoes), 1);
            Transaction again = transaction;
            again.urgent = true;
            EXPECT_NE(bench.run(again), "done");
            EXPECT_EQ(bench.count(LinkCounter::replies), 0);
        }
    }
}

TEST_F(Modbus, AnEchoingLineWorksAtFullSpeed) {
    wire.echoes = true;
    EXPECT_EQ(run(reference, {reference_frame}), "done");
    EXPECT_EQ(took, wire.format.time_of(8) + 10ms);
    EXPECT_EQ(run(frequency, {frequency_reply}), "1770");
    EXPECT_EQ(run(reference), "no_reply");
}

TEST_F(Modbus, AFirstWriteOnALineWithoutEchoIsConfirmedByARead) {
    EXPECT_EQ(run(reference, {reference_frame, frequency_reply}), "done");
    EXPECT_EQ(wire.sent.size(), 2);
    EXPECT_EQ(count(LinkCounter::timeouts), 0);
    EXPECT_EQ(run(reference, {reference_frame}), "done");
    EXPECT_EQ(wire.sent.size(), 1);
    EXPECT_EQ(wire.time - wire.request_end, 10ms);
    EXPECT_EQ(count(LinkCounter::echoes), 0);
}

TEST_F(Modbus, ADamagedEchoDoesNotPassForNoEcho) {
    EXPECT_EQ(run(frequency, {"01 03 FD 00 00 01 B5 A7 01 03 02 17 70 B6 50"}), "1770");
    wire.echoes = true;
    EXPECT_EQ(run(reference), "no_reply");
}

TEST_F(Modbus, AnEchoThatBeginsWithAValidReplyIsNoValue) {
    const auto protocol = modbus::make_protocol();
    int traps = 0;
    for (drive::Unit unit = 1; unit < 32; ++unit) {
        for (drive::Address address = 0x200; address < 0x300; ++address) {
            const Frame frame = protocol->encode(read_of(unit, address))->frame;
            if (protocol->parse(frame).kind == Parsed::Kind::answer) {
                ++traps;
                wire.on_request = [&](const Data& request) {
                    wire.deliver(0ms, {request.begin(), request.end() - 1});
                    wire.deliver(1ms, traps % 2 == 0 ? Data{request.back()} : Data{});
                };
                EXPECT_FALSE(master.transact(read_of(unit, address)));
            }
        }
    }
    EXPECT_GT(traps, 1);
}

TEST_F(Modbus, KeepsTheGapAndNoMore) {
    const auto gap_after = [&](const Transaction& transaction) {
        run(transaction, {frequency_reply});
        const Instant reply_end = wire.time;
        run(transaction, {frequency_reply});
        return wire.request_start - reply_end;
    };
    EXPECT_EQ(gap_after(frequency), 1750us);
    wire.format.baud = 9600;
    EXPECT_NEAR(seconds(gap_after(frequency)), 3.5 * 11 / 9600, 1e-6);
    Transaction slow = frequency;
    slow.gap = 12ms;
    EXPECT_EQ(gap_after(slow), 12ms);
    slow.gap_bits = 24;
    EXPECT_EQ(gap_after(slow), 14500us);
}

TEST_F(Modbus, TheNextRequestIsChosenInsideTheGap) {
    run(frequency, {frequency_reply});
    const Instant reply_end = wire.time;
    master.settle();
    EXPECT_EQ(wire.time - reply_end, 1500us);
}

TEST_F(Modbus, TheTimeoutAllowsForBothFramesAtALowRate) {
    wire.format.baud = 1200;
    wire.on_request = [&](const Data&) {
        wire.deliver(99ms + wire.format.time_of(7), bytes(frequency_reply));
    };
    EXPECT_EQ(run(frequency), "1770");
}

TEST_F(Modbus, ABroadcastWaitsOnlyForTheGap) {
    Transaction broadcast = write(write_single, 0, 1, {0});
    broadcast.answered = false;
    EXPECT_EQ(run(broadcast), "done");
    const Instant broadcast_end = wire.request_end;
    run(frequency, {frequency_reply});
    EXPECT_EQ(wire.request_start, broadcast_end + 1750us);
}

TEST_F(Modbus, ALineThatNeverFallsSilentGetsNoRequest) {
    for (Duration at{}; at < 2s; at += 1ms) {
        wire.deliver(at, {0x55});
    }
    EXPECT_EQ(run(frequency), "not_sent");
    EXPECT_TRUE(wire.sent.empty());
    EXPECT_LT(took, 150ms);
}

TEST_F(Modbus, BabbleAfterTheRequestEndsAtTheTimeout) {
    wire.on_request = [&](const Data&) {
        for (Duration at{}; at < 2s; at += 1ms) {
            wire.deliver(at, bytes("01 03 20"));
        }
    };
    EXPECT_EQ(run(frequency), "no_reply");
    EXPECT_LT(took, 150ms);
}

} // namespace
} // namespace dpgate::link::test
