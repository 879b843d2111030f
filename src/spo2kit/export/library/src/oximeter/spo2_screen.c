/* From the top: the labels and the time, the two numbers, the trace, and a line of status.
 * Whatever sounds an alarm is dark on light.
 */
#include "spo2_screen.h"

#include <string.h>

#define TIME_X 46
#define FIELD_Y 9
#define FIELD_WIDTH (3 * SPO2_DIGIT_PITCH + 3)
#define TRACE_BOTTOM 54
#define MUTED_PAGE 6
#define STATUS_PAGE 7
#define STATUS_LETTERS 21 /* for which there is room */
#define RATE_ALARMS (SPO2_ALARM_LOW_PULSE_RATE | SPO2_ALARM_HIGH_PULSE_RATE)

static const char *text_of_reason(spo2_reason reason) {
    switch (reason) {
    case SPO2_REASON_WARMING_UP:
        return "WARMING UP";
    case SPO2_REASON_NO_SAMPLES:
        return "SENSOR NOT ANSWERING";
    case SPO2_REASON_JUMP:
    case SPO2_REASON_GAP:
        return "SIGNAL BROKEN";
    case SPO2_REASON_MOTION:
        return "MOVING: HOLD STILL";
    case SPO2_REASON_INTERVAL:
        return "PULSE TOO IRREGULAR";
    case SPO2_REASON_PAUSE:
        return "PULSE HAS PAUSED";
    case SPO2_REASON_RATE_TOO_HIGH:
        return "PULSE OVER 220";
    case SPO2_REASON_CLIPPING:
    case SPO2_REASON_RATIO_CLIPPED:
        return "SIGNAL CLIPPED";
    case SPO2_REASON_LONE_CHANNEL:
    case SPO2_REASON_NO_DC:
    case SPO2_REASON_RATIO_TOO_LOW:
        return "CHECK RED AND IR";
    case SPO2_REASON_RATIO_UNCERTAIN:
        return "PULSE TOO WEAK";
    case SPO2_REASON_RATIO_TOO_HIGH:
        return "VERY LOW OR LED SWAP";
    case SPO2_REASON_BELOW_RANGE:
        return "SpO2 BELOW 50";
    case SPO2_REASON_UNLIKE_TRAINING:
        return "MODEL DOES NOT FIT";
    default:
        return "NO FINGER OR NO PULSE";
    }
}

static bool is_uneven(const spo2_reading *reading) {
    return reading->pulse_rhythm == SPO2_RHYTHM_EXTRA_BEATS ||
           reading->pulse_rhythm == SPO2_RHYTHM_IRREGULAR;
}

/* The most urgent thing that there is to say */
static const char *status_of(const spo2_screen *screen) {
    const spo2_reading *reading = &screen->reading;
    const bool is_low = reading->alarms & SPO2_ALARM_LOW_SPO2;
    if (!(SPO2_ONE_CHANNEL ? reading->has_pulse_rate : reading->has_spo2)) {
        return text_of_reason(reading->reason);
    }
    if (reading->alarms & SPO2_ALARM_LOW_PULSE_RATE) {
        return is_low ? "LOW SpO2 - LOW PULSE" : "LOW PULSE";
    }
    if (reading->alarms & SPO2_ALARM_HIGH_PULSE_RATE) {
        return is_low ? "LOW SpO2 - HIGH PULSE" : "HIGH PULSE";
    }
    if (is_low) {
        return reading->outside_validated_range ? "LOW SpO2 - UNCERTAIN" : "LOW SpO2";
    }
    if (reading->alarms & SPO2_ALARM_LOST_SIGNAL) {
        return screen->is_clock_lost ? "CLOCK NOT ANSWERING" : "SIGNAL IS BACK";
    }
    if (SPO2_ONE_CHANNEL) {
        return is_uneven(reading) ? "NO SpO2" : "ONE CHANNEL: NO SpO2";
    }
    return SPO2_IS_SIMULATED ? "SIMULATED MODEL" : SPO2_IS_CALIBRATED ? "" : "UNCALIBRATED";
}

static void paint_number(spo2_canvas *canvas, int x, bool is_known, spo2_real value,
                         bool is_alarm) {
    char text[] = " --";
    int32_t rest = is_known ? spo2_round(value) : 0;
    for (int k = 2; is_known && k >= 0; k--, rest /= 10) {
        text[k] = (char)(rest > 0 || k == 2 ? '0' + rest % 10 : ' ');
    }
    spo2_draw_digits(canvas, x + 3, FIELD_Y + 2, text);
    if (is_alarm) {
        spo2_draw_box(canvas, x, FIELD_Y, FIELD_WIDTH, SPO2_DIGIT_HEIGHT + 4);
    }
}

static void paint_time(spo2_canvas *canvas, const spo2_time *time) {
    const uint8_t parts[] = {time->hour, time->minute, time->second};
    char text[] = "--:--:--";
    for (int k = 0; time->is_known && k < 3; k++) {
        text[3 * k] = (char)('0' + parts[k] / 10);
        text[3 * k + 1] = (char)('0' + parts[k] % 10);
    }
    spo2_draw_text(canvas, TIME_X, 0, text);
}

/* Without a pulse the line is flat: noise, stretched to the full height, would look like one. */
static void paint_trace(spo2_canvas *canvas, const spo2_screen *screen, int first) {
    const spo2_reading *reading = &screen->reading;
    if (!reading->has_pulse_rate && reading->reason != SPO2_REASON_WARMING_UP) {
        spo2_draw_box(canvas, first, TRACE_BOTTOM - SPO2_TRACE_TOP / 2, SPO2_DISPLAY_WIDTH, 1);
        return;
    }
    for (int x = first; x < SPO2_DISPLAY_WIDTH; x++) {
        const int here = screen->heights[x], before = screen->heights[x > 0 ? x - 1 : 0];
        const int length = here == before ? 1 : here > before ? here - before : before - here;
        const int top = here >= before ? here : before - 1;
        spo2_draw_box(canvas, x, TRACE_BOTTOM - top, 1, length);
    }
}

/* As far as the line goes. The library's strlen is ten times the size. */
static int length_of(const char *text) {
    int length = 0;
    while (length < STATUS_LETTERS && text[length] != '\0') {
        length++;
    }
    return length;
}

/* An uneven rhythm is named at the end of the line, as fully as the status leaves room for. */
static void paint_status(spo2_canvas *canvas, const spo2_screen *screen) {
    const bool is_irregular = screen->reading.pulse_rhythm == SPO2_RHYTHM_IRREGULAR;
    const char *status = status_of(screen), *rhythm = is_irregular ? "IRREGULAR" : "EXTRA BEATS";
    const int room = STATUS_LETTERS - length_of(status) - 1;
    if (length_of(rhythm) > room) {
        rhythm = is_irregular ? "IRREG" : "EXTRA";
    }
    const int length = length_of(rhythm);
    spo2_draw_text(canvas, 1, STATUS_PAGE, status);
    if (is_uneven(&screen->reading) && length <= room) {
        spo2_draw_text(canvas, 1 + (STATUS_LETTERS - length) * SPO2_LETTER_PITCH, STATUS_PAGE,
                       rhythm);
    }
}

void spo2_paint_page(const spo2_screen *screen, int page, spo2_canvas *canvas) {
    const spo2_reading *reading = &screen->reading;
    memset(canvas, 0, sizeof *canvas);
    canvas->page = page;

    spo2_draw_text(canvas, 0, 0, "SpO2%");
    paint_time(canvas, &screen->time);
    spo2_draw_text(canvas, SPO2_DISPLAY_WIDTH - 3 * SPO2_LETTER_PITCH, 0, "BPM");
    paint_number(canvas, 0, reading->has_spo2, reading->spo2,
                 reading->alarms & SPO2_ALARM_LOW_SPO2);
    paint_number(canvas, SPO2_DISPLAY_WIDTH - FIELD_WIDTH, reading->has_pulse_rate,
                 reading->pulse_rate_bpm, reading->alarms & RATE_ALARMS);

    paint_trace(canvas, screen, screen->is_muted ? 6 * SPO2_LETTER_PITCH : 0);
    if (screen->is_muted) {
        spo2_draw_text(canvas, 1, MUTED_PAGE, "MUTED");
    }
    paint_status(canvas, screen);
    if (reading->alarms) {
        spo2_draw_box(canvas, 0, 8 * STATUS_PAGE - 1, SPO2_DISPLAY_WIDTH, 9);
    }
}
