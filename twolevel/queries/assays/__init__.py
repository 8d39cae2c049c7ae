"""PCR assays against every genome: their products, and the reason wherever there is none."""
