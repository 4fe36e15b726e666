#include "tests/unit/link/bench.hpp"
#include "toshiba/binary.hpp"

// The error frames are those of the VF-S11 communication manual, p. 13. The others follow its
// layout, with the sums computed apart from the codec.
namespace dpgate::link::test {
namespace {

using enum Transaction::Kind;
using toshiba::no_unit;

const Transaction frequency = read_of(no_unit, 0xFD00);
constexpr const char* frequency_reply = "2F 52 FD 00 17 70 05";
const Transaction reference = write(write_ram, no_unit, 0xFA01, {0x1770});
constexpr const char* reference_frame = "2F 50 FA 01 17 70 01";

struct Toshiba : testing::Test, Bench {
    Toshiba() : Bench{toshiba::make_protocol()} {}
};

TEST_F(Toshiba, ReadsAndWritesWithoutAUnit) {
    EXPECT_EQ(run(frequency, {frequency_reply}), "1770");
    EXPECT_EQ(wire.sent, Sent{"2F 52 FD 00 7E"});
    EXPECT_EQ(run(reference, {reference_frame}), "done");
    EXPECT_EQ(wire.sent, Sent{reference_frame});
    EXPECT_EQ(run(write(write_single, no_unit, 0x10, {100}), {"2F 57 00 10 00 64 FA"}), "done");
    EXPECT_EQ(wire.sent, Sent{"2F 57 00 10 00 64 FA"});
}

TEST_F(Toshiba, TakesOnlyItsOwnUnitsReply) {
    EXPECT_EQ(run(read_of(0, 0xFD00), {"2F 01 52 FD 00 00 01 80 2F 00 52 FD 00 17 70 05"}), "1770");
    EXPECT_EQ(wire.sent, Sent{"2F 00 52 FD 00 7E"});
    EXPECT_EQ(count(LinkCounter::foreign_replies, 0), 1);
}

TEST_F(Toshiba, ATrippedDriveAnswersInLowerCase) {
    EXPECT_EQ(run(reference, {"2F 70 FA 01 17 70 21"}), "done tripped");
    EXPECT_EQ(run(frequency, {"2F 72 FD 00 00 00 9E"}), "0000 tripped");
    EXPECT_EQ(run(frequency, {"2F 6E 00 02 9F"}), "refused 02 tripped");
}

TEST_F(Toshiba, KeepsErrorCodes) {
    EXPECT_EQ(run(reference, {"2F 4E 00 00 7D"}), "refused 00");
    EXPECT_EQ(run(reference, {"2F 4E 00 01 7E"}), "refused 01");
    EXPECT_EQ(run(frequency, {"2F 4E 00 02 7F"}), "refused 02");
}

TEST_F(Toshiba, ARequestThatArrivedDamagedIsALineErrorAndNoRefusal) {
    EXPECT_EQ(run(frequency, {frequency_reply}), "1770");
    EXPECT_EQ(run(reference, {"2F 4E 00 04 81"}), "no_reply");
    EXPECT_EQ(run(frequency, {"2F 6E 00 04 A1"}), "no_reply");
    EXPECT_EQ(count(LinkCounter::bad_checksums, no_unit), 2);
    EXPECT_EQ(count(LinkCounter::exceptions, no_unit), 0);
}

TEST_F(Toshiba, RefusesWhatItCannotSayWithoutSending) {
    EXPECT_EQ(run(read_of(1, 0, 2)), "refused 01");
    EXPECT_EQ(run(write(write_block, 1, 0, {1})), "refused 03");
    EXPECT_EQ(run(read_of(64, 0)), "refused 03");
    EXPECT_EQ(wire.request_end, Instant{});
}

TEST_F(Toshiba, ABadSumGivesNoValue) {
    EXPECT_EQ(run(frequency, {"2F 52 FD 00 17 71 05"}), "no_reply");
    EXPECT_EQ(count(LinkCounter::bad_checksums, no_unit), 1);
}

TEST_F(Toshiba, ALateErrorIsNotTheNextRequests) {
    EXPECT_EQ(run(read_of(no_unit, 0x1234)), "no_reply");
    EXPECT_EQ(run(frequency, {std::string{"2F 4E 00 02 7F "} + frequency_reply}), "1770");
    EXPECT_EQ(count(LinkCounter::late_replies, no_unit), 1);
}

TEST_F(Toshiba, AnEchoedWriteWithNoDriveIsNoReply) {
    wire.echoes = true;
    EXPECT_EQ(run(reference), "no_reply");
}

TEST_F(Toshiba, AReplyThatBeginsWithItsRequestGetsThrough) {
    constexpr const char* reply = "2F 52 FD 00 7E 01 FD";
    EXPECT_EQ(run(frequency, {reply}), "no_reply");
    EXPECT_EQ(run(frequency, {"2F 52 FE 01 00 00 80", reply}), "7E01");
    EXPECT_EQ(run(frequency, {reply}), "7E01");
}

TEST_F(Toshiba, AResetIsSentOnceAndItsSilenceIsNoTimeout) {
    Transaction reset = write(write_ram, no_unit, 0xFA00, {0xE000});
    reset.answered = false;
    for (const char* reply : {"", "2F 50 FA 00 E0 00 59"}) {
        EXPECT_EQ(run(reset, {reply}), "done");
        EXPECT_EQ(wire.sent, Sent{"2F 50 FA 00 E0 00 59"});
        EXPECT_EQ(run(frequency, {frequency_reply}), "1770");
    }
    EXPECT_EQ(count(LinkCounter::timeouts, no_unit), 0);
}

} // namespace
} // namespace dpgate::link::test
