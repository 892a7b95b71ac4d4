DECODE = None
