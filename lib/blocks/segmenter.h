// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel_state.h"
#include "grid_level.h"
#include "stream_level.h"
#include <gnuradio/block.h>
#include <gnuradio/onebit/link.h>
#include <vector>

namespace gr::onebit {

//! The items that wait on a block's input.
struct input_window {
    const sample* symbols;
    std::uint64_t offset; //!< Of the first.
    std::size_t size;
    const std::vector<tag_t>& tags; //!< Up to the segmenter's lookahead beyond the items wanted.
};

//! Where the items' solutions go: one of the two, as in a segment, or neither to cut alone.
struct output_window {
    sample* antennas;
    std::uint8_t* signs;
};

//! Cuts a precoder's input into segments, each with one channel estimate and one level.
class segmenter
{
public:
    //! \p group is the most items that are solved as one problem.
    segmenter(const link_format& format,
              std::size_t group,
              const gr::block& owner,
              gr::logger_ptr log);

    //! Prepares for another run, which keeps the estimate.
    void restart();

    //! Takes an estimate: at once, or at the next frame's start if the stream has frames.
    void take_message(const pmt::pmt_t& value);

    const channel_state& estimate() const { return d_estimate; }

    //! Whether a tag ends here, and is not passed on.
    bool consumes(const tag_t& tag) const;

    bool ends_burst(const tag_t& tag) const { return pmt::eq(tag.key, d_burst_end_key); }

    //! Returns how many items, from a segment's start on, may decide where it ends.
    std::size_t lookahead(bool follows_level) const;

    /*!
     * Makes the segments() of the first \p wanted items, rounded to whole groups, and returns their
     * number of items. Those without an estimate are in no segment, and get silence.
     */
    std::size_t
    cut(const input_window& input, std::size_t wanted, bool follows_level, output_window output);

    const std::vector<segment>& segments() const { return d_segments; }
    const pmt::pmt_t& channel_of(std::size_t segment) const { return d_channels[segment]; }

private:
    bool changes_estimate(const tag_t& tag) const;
    void adopt(const tag_t& tag);
    bool ends_stream(const input_window& input) const;
    std::size_t view_for_level(const input_window& input, std::size_t start) const;
    void silence(const segment& vectors) const;
    void add_segment(const segment& vectors, bool follows_level);

    const link_format d_format;
    const std::size_t d_group;
    const gr::block& d_owner;
    const gr::logger_ptr d_log;
    const pmt::pmt_t d_csi_key = pmt::intern("csi");
    const pmt::pmt_t d_frame_key = pmt::intern("frame_start");
    const pmt::pmt_t d_burst_end_key = pmt::intern("tx_eob");

    channel_state d_estimate;
    bool d_framed = false;
    pmt::pmt_t d_next_frames_estimate;
    stream_level d_level;
    grid_level d_grid_level;

    std::vector<segment> d_segments;
    std::vector<pmt::pmt_t> d_channels; //!< Keeps the segments' channels alive.
};

} // namespace gr::onebit
