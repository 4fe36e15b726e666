#pragma once

#include "base/bytes.hpp"
#include "base/fixed_vector.hpp"

#include <cstdint>
#include <expected>
#include <optional>
#include <string>

namespace dpgate::dp {

inline constexpr std::uint8_t max_station_address = 125;
inline constexpr std::uint8_t delivery_address = 126; ///< Waits for Set_Slave_Add.
inline constexpr std::uint8_t broadcast_address = 127;
inline constexpr std::uint8_t no_address = 0xFF;

inline constexpr std::size_t max_telegram_length = 255;
inline constexpr std::size_t max_data_length = 244; ///< Besides the two SAP bytes.
inline constexpr std::int64_t character_bits = 11;
inline constexpr std::int64_t tsyn_bits = 33;
inline constexpr std::uint8_t default_min_tsdr_bits = 11;

using TelegramBytes = FixedVector<std::uint8_t, max_telegram_length>;

/// Each value is the format's start delimiter.
enum class Format : std::uint8_t {
    sd1 = 0x10, ///< No data.
    sd2 = 0x68,
    sd3 = 0xA2, ///< Eight bytes.
    token = 0xDC,
    short_ack = 0xE5,
};

/// The frame control byte.
namespace fc {
inline constexpr std::uint8_t request = 0x40;
inline constexpr std::uint8_t fcb = 0x20;
inline constexpr std::uint8_t fcv = 0x10;
// Functions of a request.
inline constexpr std::uint8_t sda_low = 0x03;
inline constexpr std::uint8_t sdn_low = 0x04;
inline constexpr std::uint8_t sda_high = 0x05;
inline constexpr std::uint8_t sdn_high = 0x06;
inline constexpr std::uint8_t fdl_status = 0x09;
inline constexpr std::uint8_t srd_low = 0x0C;
inline constexpr std::uint8_t srd_high = 0x0D;
inline constexpr std::uint8_t ident = 0x0E;
inline constexpr std::uint8_t lsap_status = 0x0F;
// Functions of a reply.
inline constexpr std::uint8_t ok = 0x00;
inline constexpr std::uint8_t ue = 0x01;
inline constexpr std::uint8_t rr = 0x02; ///< No resource.
inline constexpr std::uint8_t rs = 0x03; ///< The service is not active.
inline constexpr std::uint8_t dl = 0x08;
inline constexpr std::uint8_t nr = 0x09;
inline constexpr std::uint8_t dh = 0x0A; ///< Data, and the diagnosis has changed.
} // namespace fc

/// Service access points. Data_Exchange has none.
namespace sap {
inline constexpr std::uint8_t ms2_first_connection = 48; ///< And downwards.
inline constexpr std::uint8_t ms2_manager = 49;
inline constexpr std::uint8_t ms2_master = 50;
inline constexpr std::uint8_t ms1 = 51;
inline constexpr std::uint8_t set_slave_add = 55;
inline constexpr std::uint8_t rd_inp = 56;
inline constexpr std::uint8_t rd_outp = 57;
inline constexpr std::uint8_t global_control = 58;
inline constexpr std::uint8_t get_cfg = 59;
inline constexpr std::uint8_t slave_diag = 60;
inline constexpr std::uint8_t set_prm = 61;
inline constexpr std::uint8_t chk_cfg = 62;
inline constexpr std::uint8_t master = 62;
} // namespace sap

/// A view of one telegram. A token has only addresses, and a short acknowledge nothing.
struct Telegram {
    Format format = Format::sd2;
    std::uint8_t destination = 0;
    std::uint8_t source = 0;
    std::uint8_t control = 0;
    std::optional<std::uint8_t> dsap;
    std::optional<std::uint8_t> ssap;
    Bytes data;

    bool has_checksum() const { return format != Format::token && format != Format::short_ack; }
    bool is_request() const { return (control & fc::request) != 0; }
    std::uint8_t function() const { return control & 0x0FU; }
    bool is_srd() const { return function() == fc::srd_low || function() == fc::srd_high; }
    bool is_sdn() const { return function() == fc::sdn_low || function() == fc::sdn_high; }
};

enum class Defect : std::uint8_t { incomplete, start_delimiter, header, checksum, end_delimiter };

/// The length of the sound telegram at the start of `bytes`.
std::expected<std::size_t, Defect> measure(Bytes bytes);

/// What is known of a telegram that has only begun.
struct Outline {
    std::size_t missing = 0; ///< Bytes, at least.
    std::optional<std::uint8_t> destination;
};

/// For bytes that `measure` calls incomplete.
Outline outline_of(Bytes start);

/// The fields of a telegram that `measure` has passed, given exactly its bytes.
Telegram fields_of(Bytes telegram);

/// The telegram at the start of `bytes`.
std::expected<Telegram, Defect> decode(Bytes bytes);

/// SD1, SD2 and SD3 are chosen by the length: SD1 without data, SD3 only if asked for and it fits.
/// SAP bytes and data together are at most 246 bytes, and do not lie in `out`.
void encode(const Telegram& telegram, TelegramBytes& out);
TelegramBytes encode(const Telegram& telegram);

struct IoLengths {
    std::size_t inputs = 0; ///< Bytes to the master.
    std::size_t outputs = 0;

    bool operator==(const IoLengths&) const = default;
};

/// What Chk_Cfg identifiers add up to; nothing if the last one is cut short.
std::optional<IoLengths> io_lengths(Bytes config);

/// One line for a person, such as "2 > 5 Chk_Cfg 5F 6F (32 in, 32 out)". Takes any bytes.
std::string describe(Bytes telegram);

} // namespace dpgate::dp
