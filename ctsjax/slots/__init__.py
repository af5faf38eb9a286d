"""The array of long slots, infinite or finite, under any layers."""
