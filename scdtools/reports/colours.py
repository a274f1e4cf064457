"""Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness."""

BLUE, ORANGE, GREEN = "#0072B2", "#E69F00", "#009E73"
RED, PURPLE, SKY = "#D55E00", "#CC79A7", "#56B4E9"
GREY, PALE = "#707070", "#D9D9D9"
