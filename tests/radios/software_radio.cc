// SPDX-License-Identifier: GPL-3.0-or-later
// A SoapySDR device without hardware, for the real gr-uhd and gr-soapy blocks. The air is a file
// that all radios map: a ring of samples, indexed by the monotonic clock. A radio answers only to
// the argument air=FILE. Under the driver name rtlsdr it hands over whole buffers, as that does,
// and as hackrf it has that one's gains. The arguments rate, clock and step make it a radio with
// one rate, with another master clock, or with a coarse tuner.

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <complex>
#include <deque>
#include <map>
#include <mutex>
#include <random>
#include <stdexcept>
#include <thread>

namespace {

using SoapySDR::Kwargs;
using SoapySDR::Stream;
using Names = std::vector<std::string>;
using Sample = std::complex<float>;

constexpr size_t max_users = 2;
constexpr size_t max_antennas = 8;
constexpr long long ring_length = 1 << 19;

// software_radio.py has the same layout.
struct Air {
    // Set by the test.
    double noise_rms;
    double reference_missing;
    double drop_burst;
    double receivers_dead;
    // Set by the radios.
    double sample_rate;
    double frequency;
    double oscillator;
    double gain;
    double timed_tunings;
    double samples_sent;
    double bursts;
    double underflows;
    double peak;
    double buffer_bytes;
    double buffers;
    double amplifier;
    Sample channel[max_users][max_antennas];
    struct Instant {
        long long index;
        Sample antennas[max_antennas];
    } ring[ring_length];
};

double host_time()
{
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch())
        .count();
}

void sleep_for(double seconds)
{
    std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
}

std::string value_of(const Kwargs& arguments, const std::string& key, const std::string& otherwise)
{
    return arguments.count(key) ? arguments.at(key) : otherwise;
}

// What a driver sets and reads back.
class Board : public SoapySDR::Device
{
public:
    explicit Board(const Kwargs& arguments)
        : channels_(std::min(std::stoul(value_of(arguments, "channels", "8")), max_antennas)),
          is_hackrf_(arguments.at("driver") == "hackrf"),
          only_rate_(std::stod(value_of(arguments, "rate", "0"))),
          master_clock_(std::stod(value_of(arguments, "clock", "16e6"))),
          tuning_step_(std::stod(value_of(arguments, "step", "1")))
    {
        const int file = open(arguments.at("air").c_str(), O_RDWR);
        void* mapped = mmap(nullptr, sizeof(Air), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
        close(file);
        if (mapped == MAP_FAILED)
            throw std::runtime_error("cannot map the air");
        air_ = static_cast<Air*>(mapped);
    }
    ~Board() override { munmap(air_, sizeof(Air)); }

    size_t getNumChannels(int) const override { return channels_; }
    Names listAntennas(int, size_t) const override { return { "RX", "TX/RX" }; }
    bool hasGainMode(int direction, size_t) const override { return direction == SOAPY_SDR_RX; }

    Names listGains(int, size_t) const override
    {
        return is_hackrf_ ? Names{ "AMP", "LNA", "VGA" } : Names{ "TUNER" };
    }
    SoapySDR::Range getGainRange(int, size_t, const std::string& stage) const override
    {
        return { 0, stage == "AMP" ? 14. : stage == "VGA" ? 62. : 40., 0.5 };
    }
    void setGain(int direction, size_t, const std::string& stage, double gain) override
    {
        stages_[stage] = gain;
        gain_ = stages_["TUNER"] + stages_["AMP"] + stages_["LNA"] + stages_["VGA"];
        if (is_hackrf_) {
            air_->amplifier = stages_["AMP"];
            air_->gain = gain_;
        }
        if (direction == SOAPY_SDR_TX)
            air_->gain = gain;
    }
    double getGain(int, size_t, const std::string&) const override { return gain_; }

    Names listFrequencies(int, size_t) const override { return { "RF", "BB" }; }
    SoapySDR::RangeList getFrequencyRange(int, size_t, const std::string& part) const override
    {
        return { part == "RF" ? SoapySDR::Range(70e6, 6e9) : SoapySDR::Range(-10e6, 10e6) };
    }
    void setFrequency(
        int direction, size_t, const std::string& part, double hertz, const Kwargs&) override
    {
        const auto range = getFrequencyRange(direction, 0, part).front();
        hertz = tuning_step_ * std::round(hertz / tuning_step_);
        (part == "RF" ? oscillator_ : shift_) = std::clamp(hertz, range.minimum(), range.maximum());
        if (direction == SOAPY_SDR_TX) {
            air_->oscillator = oscillator_;
            air_->frequency = oscillator_ + shift_;
            air_->timed_tunings += part == "RF" && command_time_ > getHardwareTime("");
        }
    }
    double getFrequency(int, size_t, const std::string& part) const override
    {
        return part == "RF" ? oscillator_ : shift_;
    }

    SoapySDR::RangeList getSampleRateRange(int, size_t) const override
    {
        if (only_rate_)
            return { { only_rate_, only_rate_ } };
        return { { 1e3, is_hackrf_ ? 20e6 : 4e6 } };
    }
    // Like a real one it divides its clock by a whole number, without a word.
    void setSampleRate(int, size_t, double rate) override
    {
        rate_ = only_rate_ ? only_rate_ : master_clock_ / std::round(master_clock_ / rate);
    }
    double getSampleRate(int, size_t) const override { return rate_; }

    Names listClockSources() const override { return { "internal", "external" }; }
    void setClockSource(const std::string& source) override { clock_ = source; }
    std::string getClockSource() const override { return clock_; }
    Names listTimeSources() const override { return listClockSources(); }
    Names listSensors() const override { return { "ref_locked" }; }
    SoapySDR::ArgInfo getSensorInfo(const std::string&) const override
    {
        SoapySDR::ArgInfo sensor;
        sensor.type = SoapySDR::ArgInfo::BOOL;
        return sensor;
    }
    std::string readSensor(const std::string&) const override
    {
        return air_->reference_missing ? "false" : "true";
    }

    long long getHardwareTime(const std::string& what) const override
    {
        return board_time(what == "PPS" ? std::floor(host_time()) : host_time());
    }
    void setHardwareTime(long long nanoseconds, const std::string& what) override
    {
        if (what == "CMD")
            command_time_ = nanoseconds;
        else
            epoch_ = (what == "PPS" ? std::ceil(host_time()) : host_time()) - nanoseconds * 1e-9;
    }

protected:
    long long board_time(double host) const { return std::llround((host - epoch_) * 1e9); }

    Air* air_;
    size_t channels_;
    bool is_hackrf_;
    double only_rate_;
    double master_clock_;
    double tuning_step_;
    std::map<std::string, double> stages_;
    double rate_ = 1e6;
    double gain_ = 0;
    double oscillator_ = 1e9;
    double shift_ = 0;
    double epoch_ = host_time();
    long long command_time_ = 0;
    std::string clock_ = "internal";
};

// It has one stream, in either direction.
class Radio : public Board
{
public:
    Radio(const Kwargs& arguments, bool is_rtlsdr)
        : Board(arguments),
          user_(std::stoul(value_of(arguments, "user", "0")) % max_users),
          is_rtlsdr_(is_rtlsdr)
    {
    }

    Names getStreamFormats(int, size_t) const override { return { "CF32" }; }
    SoapySDR::ArgInfoList getStreamArgsInfo(int, size_t) const override
    {
        SoapySDR::ArgInfoList arguments(2);
        arguments[0].key = "bufflen";
        arguments[1].key = "buffers";
        return is_rtlsdr_ ? arguments : SoapySDR::ArgInfoList();
    }
    Stream* setupStream(int,
                        const std::string&,
                        const std::vector<size_t>& channels,
                        const Kwargs& arguments) override
    {
        antennas_ = channels.size();
        if (is_rtlsdr_) {
            air_->buffer_bytes = std::stod(value_of(arguments, "bufflen", "262144"));
            air_->buffers = std::stod(value_of(arguments, "buffers", "15"));
            buffer_ = std::llround(air_->buffer_bytes / 2);
        }
        return reinterpret_cast<Stream*>(this);
    }
    int activateStream(Stream*, int, long long, size_t) override
    {
        next_ = now() / buffer_ * buffer_;
        is_active_ = true;
        return 0;
    }
    int deactivateStream(Stream*, int, long long) override
    {
        is_active_ = false;
        return 0;
    }

    // After an underflow it drops the rest of the burst.
    int writeStream(Stream*,
                    const void* const* buffers,
                    size_t count,
                    int& flags,
                    long long nanoseconds,
                    long) override
    {
        const std::lock_guard<std::mutex> lock(mutex_);
        // gr-uhd opens and closes its stream with empty packets.
        if (buffers[0] && !in_burst_) {
            const bool is_timed = flags & SOAPY_SDR_HAS_TIME;
            next_ = is_timed ? std::llround((nanoseconds * 1e-9 + epoch_) * rate_) : now();
            in_burst_ = true;
            air_->sample_rate = rate_;
            air_->bursts += 1;
        }
        if (buffers[0] && !is_broken_ && (next_ < now() || air_->drop_burst)) {
            underflows_.push_back(board_time(next_ / rate_));
            is_broken_ = true;
            air_->drop_burst = 0;
            air_->underflows += 1;
        }
        if (buffers[0] && !is_broken_)
            send(reinterpret_cast<const Sample* const*>(buffers), count);
        if (flags & SOAPY_SDR_END_BURST)
            in_burst_ = false;
        is_broken_ = false;
        return static_cast<int>(count);
    }

    int readStreamStatus(Stream*, size_t& mask, int& flags, long long& when, long patience) override
    {
        std::unique_lock<std::mutex> lock(mutex_);
        if (underflows_.empty()) {
            lock.unlock();
            sleep_for(patience * 1e-6);
            return SOAPY_SDR_TIMEOUT;
        }
        mask = 1;
        flags = SOAPY_SDR_HAS_TIME;
        when = underflows_.front();
        underflows_.pop_front();
        return SOAPY_SDR_UNDERFLOW;
    }

    int readStream(
        Stream*, void* const* buffers, size_t room, int& flags, long long&, long patience) override
    {
        flags = 0;
        const auto ready = [this] { return now() / buffer_ * buffer_ - next_; };
        const double deadline = host_time() + patience * 1e-6;
        while (!is_active_ || air_->receivers_dead || ready() <= 0) {
            if (host_time() > deadline)
                return SOAPY_SDR_TIMEOUT;
            sleep_for(0.002);
        }
        if (ready() > ring_length / 2) {
            next_ += ready();
            return SOAPY_SDR_OVERFLOW;
        }
        const auto count = std::min<size_t>(room, ready());
        std::generate_n(static_cast<Sample*>(buffers[0]), count, [this] { return receive(); });
        return static_cast<int>(count);
    }

private:
    long long now() const { return static_cast<long long>(host_time() * rate_); }

    void send(const Sample* const* antennas, size_t count)
    {
        const auto level = static_cast<float>(std::pow(10, gain_ / 20));
        for (size_t item = 0; item < count; ++item, ++next_) {
            auto& instant = air_->ring[next_ % ring_length];
            for (size_t antenna = 0; antenna < max_antennas; ++antenna) {
                const Sample value = antenna < antennas_ ? antennas[antenna][item] : 0;
                air_->peak = std::max<double>(
                    air_->peak, std::max(std::abs(value.real()), std::abs(value.imag())));
                instant.antennas[antenna] = level * value;
            }
            instant.index = next_;
        }
        air_->samples_sent += count;
    }

    Sample heard_at(long long index) const
    {
        const auto& instant = air_->ring[index % ring_length];
        Sample sum;
        if (instant.index == index)
            for (size_t antenna = 0; antenna < max_antennas; ++antenna)
                sum += air_->channel[user_][antenna] * instant.antennas[antenna];
        return sum;
    }

    Sample receive()
    {
        // Each receiver's own oscillator is a little off. UHD shifts a receiver downwards.
        const double offset = (air_->frequency - oscillator_ + shift_) / rate_ + 0.01 * (user_ + 1);
        // At another rate than the transmitter's, it reads between that one's samples.
        const long double place = next_++ * (static_cast<long double>(air_->sample_rate) / rate_);
        const auto before = static_cast<long long>(place);
        const auto share = static_cast<float>(place - before);
        Sample sum;
        if (std::abs(offset) < 0.5)
            sum = (1 - share) * heard_at(before) + share * heard_at(before + 1);
        phase_ = std::remainder(phase_ + 2 * M_PI * offset, 2 * M_PI);
        sum *= std::polar(1.f, static_cast<float>(phase_));
        sum += Sample(noise_(random_), noise_(random_)) * float(air_->noise_rms * M_SQRT1_2);
        sum *= static_cast<float>(std::pow(10, (gain_ - 70) / 20));
        return { std::clamp(sum.real(), -1.f, 1.f), std::clamp(sum.imag(), -1.f, 1.f) };
    }

    size_t user_;
    size_t antennas_ = 0;
    bool is_rtlsdr_;
    bool is_active_ = false;
    bool in_burst_ = false;
    bool is_broken_ = false;
    long long next_ = 0, buffer_ = 512;
    double phase_ = 0;
    std::mutex mutex_;
    std::deque<long long> underflows_;
    std::mt19937 random_;
    std::normal_distribution<float> noise_;
};

SoapySDR::KwargsList find(const Kwargs& arguments)
{
    return SoapySDR::KwargsList(arguments.count("air"), arguments);
}

template <bool is_rtlsdr>
SoapySDR::Device* make(const Kwargs& arguments)
{
    return new Radio(arguments, is_rtlsdr);
}

const SoapySDR::Registry own("software", find, make<false>, SOAPY_SDR_ABI_VERSION);
const SoapySDR::Registry hackrf("hackrf", find, make<false>, SOAPY_SDR_ABI_VERSION);
const SoapySDR::Registry rtlsdr("rtlsdr", find, make<true>, SOAPY_SDR_ABI_VERSION);

} // namespace
