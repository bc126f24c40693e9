// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/onebit/solver.h>
#include <gnuradio/sync_block.h>
#include <cstdint>
#include <optional>
#include <string>

namespace gr::onebit {

//! Whether each byte of packed signs fills from its lowest bit or from its highest.
enum class bit_order { little, big };

/*!
 * \brief Chooses what each antenna sends for every vector of users' symbols.
 *
 * Input: vectors of num_users symbols. Output: vectors of num_antennas values +-1+-j, or
 * one scalar port for each antenna, or vectors of packed_length() bytes with their signs.
 *
 * The channel estimate is a c32vector or c64vector of num_users * num_antennas entries, row
 * by row. It comes in a `csi` tag, which holds from its own item on, or on the message
 * port `csi`, bare or as a PDU. Before the first valid estimate the output is zero. An
 * invalid one is counted and logged, and the last good one stays. `csi` tags are removed;
 * every other tag passes once, on port 0. In a stream with `frame_start` tags, which are removed
 * too, a message waits for the next of them.
 *
 * A QAM block ends at the next `csi` tag or after `coherence` items, and its first item gets a tag
 * `qam_scale` with reception::scales. With OFDM, items are as in a segment, the estimate holds
 * all taps and changes between OFDM symbols, each symbol is a QAM block, and an incomplete last one
 * becomes silence.
 *
 * For a solver that measures a waveform's level, the block follows that level in steps, and tags
 * each with `signal_gain`, the factor that it now gives the signals. For that it looks
 * 4096 / num_users items ahead, or up to a `tx_eob` tag.
 *
 * Where the link is_windowed(), the estimate holds all taps, and items wait for those after them:
 * see latency(). A `tx_eob` tag or the end of the stream lets all go out. Items and tags keep their
 * offsets.
 *
 * Output that is not one-bit starts with a tag `phases` holding dac_format::num_levels(), or
 * with more bits `dac_bits`, as does each later change, so that a DAC can refuse what it cannot
 * send.
 *
 * The first solver::warning() is logged. If the solver throws, the block logs it, keeps the text
 * for error() and ends the flowgraph. All methods may be called from any thread while the flowgraph
 * runs.
 */
class ONEBIT_API onebit_precoder : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<onebit_precoder>;

    /*!
     * \param max_batch Bounds the latency: the most items precoded at once, with an output
     * buffer for two such batches. With 0 the block enlarges the buffers on both of its sides
     * and takes batches of up to about 50 ms, which gives the highest rate.
     * \param coherence The most items in a QAM block.
     * \param packing Gives packed signs, in which silence is -1-j. The solver must be one-bit.
     * \throws std::invalid_argument naming the argument that is out of range.
     */
    static sptr make(const link_format& format,
                     solver::sptr algorithm,
                     bool vector_output = true,
                     int max_batch = 0,
                     int coherence = 10,
                     std::optional<bit_order> packing = {});

    //! Takes effect with the next batch of items.
    virtual void set_solver(solver::sptr algorithm) = 0;

    //! Whether a valid estimate has come, so that the output is no longer silence.
    virtual bool has_estimate() const = 0;

    //! The most items that must follow one, with the present solver, before it can go out.
    virtual std::size_t latency() const = 0;

    //! Vectors precoded so far, not counting silence.
    virtual std::uint64_t vectors() const = 0;

    //! The mean safety margin of those vectors; NaN before any, and for a waveform.
    virtual double mean_margin() const = 0;

    //! Whether margins are on the true channel, from `channel` tags, and not on the estimate.
    virtual bool has_true_channel() const = 0;

    //! Those vectors over the time spent on them: the rate that the block could sustain.
    virtual double vectors_per_second() const = 0;

    //! Sets vectors() and the means taken over them back to zero.
    virtual void reset_statistics() = 0;

    //! Channel estimates refused, from tags and messages.
    virtual std::uint64_t bad_tags() const = 0;

    //! NaN or infinite symbols, each of which counted as 0.
    virtual std::uint64_t bad_symbols() const = 0;

    //! The fault that ended the last run, or an empty string.
    virtual std::string error() const = 0;
};

} // namespace gr::onebit
