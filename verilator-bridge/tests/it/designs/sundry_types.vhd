package sundry_types is
  subtype column_number is integer range 0 to 39;
  type mood is (calm, cross);
end package;
