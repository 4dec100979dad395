// The thesis's arbiter with a choice of flaws, and a testbench that plays a list of steps on it.
`timescale 1ns/1ps

module arbiter #(parameter FLAW = "none", parameter WAIT = 1) (
    input clk, general_reset, mismatch, resdiag1, resdiag2,
    output reg habsv1, habsv2, trap, lamp1, lamp2, arbreset);

  // Neither of these means what the rule's STATE and COUNT do.
  localparam COMPARING = 3'b001, DIAGNOSING = 3'b010, SETTLED = 3'b100;
  reg [2:0] state;
  integer count;

  localparam ON_RISES = FLAW == "none, acts on rises";
  reg [1:0] ever_passed, passed_early, passed_late;
  reg had_mismatch, was_mismatch;
  wire [1:0] resdiag = {resdiag2, resdiag1};
  wire [1:0] passed = FLAW == "latches RESDIAG" ? resdiag | ever_passed
                    : FLAW == "reads RESDIAG early" ? passed_early
                    : FLAW == "reads RESDIAG a little early" ? passed_late
                    : FLAW == "MISMATCH spoils two passes" && mismatch && &resdiag ? 2'b00
                    : FLAW == "MISMATCH spoils SV2's pass" && mismatch && resdiag == 2'b10 ? 2'b00
                    : resdiag;
  wire alarm = mismatch && !(FLAW == "hears one mismatch" && had_mismatch)
                        && !(FLAW == "filters MISMATCH" && !was_mismatch)
                        && !(FLAW == "RESDIAG1 masks MISMATCH" && resdiag == 2'b01)
                        && !(ON_RISES && was_mismatch);
  wire late = state == DIAGNOSING && count > WAIT * 9 / 10;
  wire reset = general_reset
      && !(FLAW == "MISMATCH masks a reset" && habsv2 && mismatch && resdiag == 2'b01)
      && !(FLAW == "RESDIAG2 masks a reset" && lamp1 && lamp2 && resdiag2)
      && !(FLAW == "misses an early reset" && state == DIAGNOSING && count < WAIT / 4 && &resdiag)
      && !(FLAW == "misses a late reset" && late && resdiag == 2'b10);
  wire wait_over = count >= (FLAW == "short wait" ? WAIT * 96 / 100 : WAIT);

  always @(posedge clk) begin
    arbreset <= 0;
    was_mismatch <= mismatch;
    if (reset) begin
      {state, had_mismatch, count} <= {COMPARING, 1'b0, 32'd1};
      {habsv1, habsv2, trap, lamp1, lamp2} <= 5'b10000;
    end else if (state == COMPARING && alarm) begin
      {state, had_mismatch, ever_passed, habsv1, trap} <= {DIAGNOSING, 5'b10001};
      if (FLAW != "timer not cleared") count <= 1;
    end else if (state == DIAGNOSING && !wait_over) begin
      count <= FLAW == "timer restarts" && mismatch && !was_mismatch ? 1 : count + 1;
      ever_passed <= ever_passed | resdiag;
      if (count == WAIT / 2) passed_early <= resdiag;
      if (count == WAIT * 95 / 100) passed_late <= resdiag;
    end else if (state == DIAGNOSING) begin
      state <= &passed ? COMPARING : SETTLED;
      {trap, arbreset} <= {1'b0, &passed};
      habsv1 <= passed[0] || FLAW == "two drivers" && passed[1];
      habsv2 <= passed == 2'b10;
      {lamp2, lamp1} <= FLAW == "wrong lamp" && passed == 2'b10 ? passed : ~passed;
    end else if (habsv2) habsv1 <= 0;
  end
endmodule

// Each line of steps.txt has the nanoseconds to hold a stimulus, and its bits. After each step
// this prints the outputs, and which of them had an edge, in the adapter's order.
module tb;
  parameter FLAW = "none", PERIOD_NS = 10000, WAIT = 1;
  reg clk = 0, general_reset, mismatch, resdiag1, resdiag2;
  wire habsv1, habsv2, trap, lamp1, lamp2, arbreset;
  arbiter #(FLAW, WAIT) dut(.*);
  always #(PERIOD_NS / 2.0) clk = !clk;

  wire [7:0] outputs = {1'b0, arbreset, 1'b0, lamp2, lamp1, trap, habsv2, habsv1};
  reg [7:0] previous, edges;
  always @(outputs) {edges, previous} = {edges | outputs ^ previous, outputs};

  integer file, hold, stimulus;
  initial begin
    if ($test$plusargs("dump")) $dumpvars(0, tb);
    file = $fopen("steps.txt", "r");
    while ($fscanf(file, "%d %d", hold, stimulus) == 2) begin
      edges = 0;
      // A blocking assignment would race a clock edge at the same instant.
      {resdiag2, resdiag1, mismatch, general_reset} <= stimulus[3:0];
      #hold $display("%b %b", outputs, edges);
    end
    $finish;
  end
endmodule
